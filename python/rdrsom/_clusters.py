"""K-means."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._frames import chosen_columns, found_columns, is_unnamed
from ._inputs import Array, Dialect, advising_in_python_terms, column_choice, count, is_frame, is_path, reals, tell


@dataclass(frozen=True, eq=False)
class Clustering:
    """A cluster for each row."""

    inertia: float
    """The sum of squared distances to the clusters' means, in the scaled columns."""
    labels: NDArray[np.int64]
    """From 0; -1 for a row that was left out as incomplete."""
    notes: list[str] = field(repr=False)
    centres: Array = field(repr=False, default_factory=lambda: np.empty((0, 0)))
    """Each cluster's mean, in the data's own units."""
    status: str = "converged"
    iterations: int = 0
    """The steps that the search took."""


def kmeans(
    data: Any,
    k: int,
    *,
    scale: str = "none",
    seed: int = 0,
    columns: Sequence[str | int] | None = None,
    drop_incomplete: bool = False,
    max_time: float | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal_comma: bool | None = None,
    header: bool | None = None,
    comments: bool | None = None,
) -> Clustering:
    """Divides the rows of a table into `k` clusters.

    Args:
        data: An array with a row per sample, a sparse matrix, a DataFrame, or a path.
        k: The number of clusters.
        scale: "standard" gives each column a deviation of 1, and "max-abs" divides it by its largest size.
        seed: The same seed gives the same result.
        columns: The features of a DataFrame or a file, by name or by number from 1. By default no id and no label is.
        drop_incomplete: Whether rows with a missing value are left out, and not an error.
        max_time: Seconds after which the best clustering so far is returned.
        encoding, delimiter, decimal_comma, header, comments: How a file is written, where it leaves that open.
    """
    dialect = Dialect(
        encoding=encoding, delimiter=delimiter, decimal_comma=decimal_comma, header=header, comments=comments
    )
    dropped: list[int] = []
    notes: list[str] = []
    if is_path(data):
        samples: object = (os.fspath(data), column_choice(columns), bool(drop_incomplete), dialect)
    else:
        if columns is not None and not is_frame(data):
            raise ValueError("columns applies to a DataFrame or a file")
        if is_frame(data) and (columns is not None or not is_unnamed(data)):
            places = found_columns(data, "table") if columns is None else chosen_columns(data, columns)
            left_out = [label for place, label in enumerate(data.columns) if place not in places]
            data = data.iloc[:, places]
            notes.append(f"DataFrame: read as the features {list(data.columns)}; not used: {left_out}")
        rows = reals(data, "data")
        rows = rows[:, None] if rows.ndim == 1 else rows
        if rows.ndim != 2 or rows.size == 0:
            raise ValueError(f"data must have rows and columns, not the shape {rows.shape}")
        dropped = np.flatnonzero(np.isnan(rows).any(axis=1)).tolist()
        if np.isinf(rows).any() or (dropped and not drop_incomplete):
            raise ValueError("data has values that are not finite; drop_incomplete=True leaves out rows with NaN")
        samples = np.delete(rows, dropped, axis=0) if dropped else rows
    with advising_in_python_terms():
        found = _native.kmeans(samples, count(k, "k", 1), scale, count(seed, "seed"), max_time, None)
    tell(found["notes"], found["warnings"], status=found["status"])
    if scale != "none":
        notes.append(f"each column was rescaled ({scale}), and the inertia is in those units")
    dropped += found["dropped"]
    labels = np.insert(found["labels"], np.array(dropped, np.intp) - np.arange(len(dropped)), -1)
    return Clustering(
        found["inertia"], labels, found["notes"] + notes, found["centres"], found["status"], found["iterations"]
    )
