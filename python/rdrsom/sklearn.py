"""`rdrsom.kmeans` as a scikit-learn estimator."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.metrics import euclidean_distances, pairwise_distances_argmin_min
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from ._clusters import kmeans

__all__ = ["KMeans"]


class KMeans(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """K-means on the columns as they are. It sets `cluster_centers_`, `labels_` and `inertia_`."""

    def __init__(self, n_clusters: int = 8, *, random_state: Any = None, max_time: float | None = None) -> None:
        self.n_clusters, self.random_state, self.max_time = n_clusters, random_state, max_time

    def fit(self, X: Any, y: Any = None) -> "KMeans":
        X = validate_data(self, X, dtype=np.float64)
        if len(X) < self.n_clusters:
            raise ValueError(f"n_samples={len(X)} should be >= n_clusters={self.n_clusters}.")
        is_seed = isinstance(self.random_state, int)
        seed = self.random_state if is_seed else int(check_random_state(self.random_state).randint(2**31 - 1))
        found = kmeans(X, self.n_clusters, scale="none", seed=seed, max_time=self.max_time)
        self.cluster_centers_, self.labels_, self.inertia_ = found.centres, found.labels, found.inertia
        self._n_features_out = self.n_clusters
        return self

    def _validated(self, X: Any) -> Any:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False)

    def predict(self, X: Any) -> Any:
        """Each row's nearest centre."""
        return pairwise_distances_argmin_min(self._validated(X), self.cluster_centers_)[0]

    def transform(self, X: Any) -> Any:
        """Each row's distance from each centre."""
        return euclidean_distances(self._validated(X), self.cluster_centers_)

    def score(self, X: Any, y: Any = None) -> float:
        """Minus the rows' inertia about the centres."""
        return -float(np.sum(pairwise_distances_argmin_min(self._validated(X), self.cluster_centers_)[1] ** 2))
