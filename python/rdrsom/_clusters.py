"""K-means."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._inputs import column_choice, count, is_frame, is_path, reals, tell


@dataclass(frozen=True, eq=False)
class Clustering:
    """A cluster for each row."""

    inertia: float
    """The sum of squared distances to the clusters' means, in the scaled columns."""
    labels: NDArray[np.int64]
    """From 0; -1 for a row that was left out as incomplete."""
    notes: list[str] = field(repr=False)


def kmeans(
    data: Any,
    k: int,
    *,
    scale: str = "max-abs",
    seed: int = 0,
    columns: Sequence[str | int] | None = None,
    drop_incomplete: bool = False,
) -> Clustering:
    """Divides the rows of a table into `k` clusters.

    Args:
        data: An array with a row per sample, a DataFrame of numbers, or a path.
        k: The number of clusters.
        scale: "max-abs" divides each column by its largest size, as the command does; or "standard", or "none".
        seed: The same seed gives the same result.
        columns: The features of a DataFrame by name, or of a file by name or by number from 1.
        drop_incomplete: Whether rows with a missing value are left out, and not an error.
    """
    dropped: list[int] = []
    if is_path(data):
        samples: object = (os.fspath(data), column_choice(columns), bool(drop_incomplete))
    else:
        if columns is not None and not (is_frame(data) and all(column in data for column in columns)):
            raise ValueError("columns must be names in a DataFrame or a file")
        rows = reals(data if columns is None else data[list(columns)], "data")
        rows = rows[:, None] if rows.ndim == 1 else rows
        if rows.ndim != 2 or rows.size == 0:
            raise ValueError(f"data must have rows and columns, not the shape {rows.shape}")
        dropped = np.flatnonzero(np.isnan(rows).any(axis=1)).tolist()
        if np.isinf(rows).any() or (dropped and not drop_incomplete):
            raise ValueError("data has values that are not finite; drop_incomplete=True leaves out rows with NaN")
        samples = np.delete(rows, dropped, axis=0) if dropped else rows
    found = _native.kmeans(samples, count(k, "k", 1), scale, count(seed, "seed"))
    tell(found["notes"])
    dropped += found["dropped"]
    labels = np.insert(found["labels"], np.array(dropped, np.intp) - np.arange(len(dropped)), -1)
    return Clustering(found["inertia"], labels, found["notes"])
