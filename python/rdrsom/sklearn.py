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

from ._clusters import kmeans

__all__ = ["KMeans"]

MOST_DISTANCES = 2**22
"""Rows meet the centres in batches of so many distances."""
MOST_COPIES = 10
"""Weights become copies of rows: so many for each row at most, on average."""
MOST_LLOYD_STEPS = 300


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


def _copies(weights: Any) -> Any:
    """Whole weights as they are; others in proportion, with at least one copy of each row that counts."""
    if (weights % 1 == 0).all() and weights.mean() <= MOST_COPIES:
        return weights.astype(np.intp)
    return np.ceil(weights * (MOST_COPIES - 1) / weights.mean()).astype(np.intp)


class KMeans(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """K-means on the columns as they are. It sets `cluster_centers_`, `labels_`, `inertia_` and `n_iter_`."""

    def __init__(self, n_clusters: int = 8, *, random_state: Any = None, max_time: float | None = None) -> None:
        self.n_clusters, self.random_state, self.max_time = n_clusters, random_state, max_time

    def _search(self, rows: Any) -> tuple[Any, int]:
        """The centres, and the steps that it took to find them."""
        is_seed = isinstance(self.random_state, numbers.Integral)
        seed = int(self.random_state if is_seed else check_random_state(self.random_state).randint(2**31 - 1))
        is_plain = len(np.unique(rows[: 4 * self.n_clusters], axis=0)) >= self.n_clusters
        if not is_plain and len(distinct := np.unique(rows, axis=0)) < self.n_clusters:
            message = f"Number of distinct clusters ({len(distinct)}) found smaller than n_clusters ({self.n_clusters})"
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
            return distinct[np.arange(self.n_clusters) % len(distinct)], 0
        found = kmeans(rows, self.n_clusters, scale="none", seed=seed, max_time=self.max_time)
        # In this order the labels do not depend on the order of the rows.
        return found.centres[np.lexsort(found.centres.T[::-1])], found.iterations

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "KMeans":
        X = validate_data(self, X, dtype=np.float64)
        if len(X) < self.n_clusters:
            raise ValueError(f"n_samples={len(X)} should be >= n_clusters={self.n_clusters}.")
        weights = _weights(sample_weight, len(X))
        copies = _copies(weights)
        centres, steps = self._search(X if sample_weight is None else np.repeat(X, copies, axis=0))
        labels, squares = _nearest(X, centres)
        # Copies only come near uneven weights, and Lloyd's steps under the true ones make up the rest.
        for _ in range(0 if np.array_equal(copies, weights) else MOST_LLOYD_STEPS):
            pull, mass = np.zeros_like(centres), np.bincount(labels, weights, len(centres))[:, None]
            np.add.at(pull, labels, weights[:, None] * (X - centres[labels]))
            centres, before, steps = centres + pull / np.where(mass > 0, mass, 1), labels, steps + 1
            labels, squares = _nearest(X, centres)
            if np.array_equal(labels, before):
                break
        self.cluster_centers_, self.labels_, self.inertia_ = centres, labels, float(weights @ squares)
        self.n_iter_, self._n_features_out = max(steps, 1), self.n_clusters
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
