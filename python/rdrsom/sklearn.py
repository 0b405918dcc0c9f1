"""`rdrsom.kmeans` as a scikit-learn estimator."""

import numbers
import warnings
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from . import _native
from ._inputs import count, reals, tell

__all__ = ["KMeans"]

MOST_DISTANCES = 2**22
"""Rows meet the centres in batches of so many distances."""


def _nearest(rows: Any, centres: Any) -> tuple[Any, Any]:
    """Each row's nearest centre and squared distance. Differences are taken first, so an offset costs no digits."""
    batches = np.array_split(rows, -(-len(rows) * len(centres) // MOST_DISTANCES))
    squares = (cdist(batch, centres, "sqeuclidean") for batch in batches)
    labels, least = zip(*((own.argmin(axis=1), own.min(axis=1)) for own in squares), strict=True)
    return np.concatenate(labels), np.concatenate(least)


def _weights(sample_weight: Any, rows: int) -> Any:
    given = 1 if sample_weight is None else sample_weight
    given = np.full(rows, given) if np.isscalar(given) else given
    weights = check_array(given, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
    if weights.shape != (rows,) or (weights < 0).any():
        raise ValueError(f"sample_weight must be {rows} numbers, none of them negative")
    if not weights.any():
        raise ValueError("sample_weight must not be all zero")
    return weights


class KMeans(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """K-means on the columns as they are. It sets `cluster_centers_`, `labels_`, `inertia_` and `n_iter_`."""

    def __init__(self, n_clusters: int = 8, *, random_state: Any = None, max_time: float | None = None) -> None:
        self.n_clusters = n_clusters
        self.random_state = random_state
        self.max_time = max_time

    def _search(self, rows: Any, weights: Any) -> tuple[Any, int]:
        """The centres, and the steps that it took to find them."""
        is_seed = isinstance(self.random_state, numbers.Integral)
        seed = int(self.random_state if is_seed else check_random_state(self.random_state).randint(2**31 - 1))
        is_plain = len(np.unique(rows[: 4 * self.n_clusters], axis=0)) >= self.n_clusters
        if not is_plain and len(distinct := np.unique(rows, axis=0)) < self.n_clusters:
            message = f"Number of distinct clusters ({len(distinct)}) found smaller than n_clusters ({self.n_clusters})"
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
            return distinct[np.arange(self.n_clusters) % len(distinct)], 0
        k = count(self.n_clusters, "n_clusters", 1)
        found = _native.kmeans(reals(rows, "X"), k, "none", count(seed, "random_state"), self.max_time, weights)
        tell([], status=found["status"])
        # In this order the labels do not depend on the order of the rows.
        return found["centres"][np.lexsort(found["centres"].T[::-1])], found["iterations"]

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "KMeans":
        X = validate_data(self, X, dtype=np.float64)
        if len(X) < self.n_clusters:
            raise ValueError(f"n_samples={len(X)} should be >= n_clusters={self.n_clusters}.")
        weights = _weights(sample_weight, len(X))
        if (weights == weights[0]).all():
            centres, steps = self._search(X, None)
        else:
            centres, steps = self._search(X[weights > 0], weights[weights > 0])
        labels, squares = _nearest(X, centres)
        self.cluster_centers_ = centres
        self.labels_ = labels
        self.inertia_ = float(weights @ squares)
        self.n_iter_ = max(steps, 1)
        self._n_features_out = self.n_clusters
        return self

    def _validated(self, X: Any) -> Any:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False)

    def predict(self, X: Any) -> Any:
        """Each row's nearest centre."""
        return _nearest(self._validated(X), self.cluster_centers_)[0]

    def transform(self, X: Any) -> Any:
        """Each row's distance from each centre."""
        return cdist(self._validated(X), self.cluster_centers_)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Minus the rows' inertia about the centres."""
        squares = _nearest(self._validated(X), self.cluster_centers_)[1]
        return -float(_weights(sample_weight, len(squares)) @ squares)
