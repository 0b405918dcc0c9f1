"""Graphs and models in memory, as entries between numbered nodes."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._inputs import Array, in_reading_order, is_frame, reals


@dataclass(frozen=True)
class Entries:
    nodes: list[Hashable]
    pairs: NDArray[Any]
    values: Array

    def source(self) -> object:
        if not np.isfinite(self.values).all():
            raise ValueError("every weight must be finite")
        return len(self.nodes), np.ascontiguousarray(self.pairs.reshape(-1, 2), np.uintp), self.values


def of_rows(rows: Iterable[Sequence[Any]], nodes: Iterable[Hashable] = ()) -> Entries:
    try:
        listed = [tuple(row) for row in rows]
    except TypeError:
        raise ValueError("expected a matrix, a graph, a path, or rows of two nodes and a weight") from None
    if {len(row) for row in listed} - {2} and {len(row) for row in listed} - {3}:
        raise ValueError("a matrix must be square; other rows must all be two nodes, or all two nodes and a weight")
    # Nodes beside real weights in one array have become reals too.
    ends = [int(end) if isinstance(end, float) and end.is_integer() else end for row in listed for end in row[:2]]
    if any(end is None or end != end for end in ends):
        raise ValueError("a node is missing")
    ordered = in_reading_order([*nodes, *ends])
    numbers = {node: number for number, node in enumerate(ordered)}
    weights = reals([row[2] if len(row) > 2 else 1 for row in listed], "the weights")
    return Entries(ordered, np.array([numbers[end] for end in ends], np.intp), weights)


def of_matrix(matrix: Any) -> Entries:
    is_sparse = hasattr(matrix, "tocoo")
    matrix = matrix.tocoo() if is_sparse else reals(matrix, "a matrix")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"a matrix must be square, not of shape {matrix.shape}")
    rows, cols = (matrix.row, matrix.col) if is_sparse else np.nonzero(matrix)
    values = reals(matrix.data, "a matrix") if is_sparse else matrix[rows, cols]
    return Entries(list(range(matrix.shape[0])), np.c_[rows, cols], values)


def of_networkx(graph: Any, weight: str | None) -> Entries:
    edges = graph.edges(data=weight, default=1) if weight else graph.edges()
    entries = of_rows(edges, graph.nodes)
    # Parallel edges of an undirected graph add up, whichever end each names first.
    pairs = entries.pairs if graph.is_directed() else np.sort(entries.pairs.reshape(-1, 2))
    return Entries(entries.nodes, pairs, entries.values)


def entries_of(given: Any, format: str | None, weight: str | None = None) -> Entries:
    """`format` is "matrix" or "edge-list", for a small square array that could be either."""
    if format not in (None, "matrix", "edge-list"):
        raise ValueError(f"format is matrix or edge-list for data in memory, not {format!r}")
    if hasattr(given, "is_directed") and hasattr(given, "edges"):
        return of_networkx(given, weight)
    if isinstance(given, Mapping):
        return of_rows((*pair, value) for pair, value in given.items())
    if is_frame(given) and list(given.index) == list(given.columns) and format != "edge-list":
        entries = of_matrix(given.to_numpy())
        return Entries(list(given.index), entries.pairs, entries.values)
    if is_frame(given):
        return of_rows(given.itertuples(index=False))
    if hasattr(given, "tocoo") or format == "matrix":
        return of_matrix(given)
    rows = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(rows, Iterable):
        raise ValueError(f"expected a matrix, a graph, a path or rows, not {type(given).__name__}")
    rows = list(rows)
    is_square = all(isinstance(row, list) and len(row) == len(rows) for row in rows) and len(rows) > 0
    if format == "edge-list" or not is_square or any(isinstance(cell, str) for cell in rows[0]):
        return of_rows(rows)
    square = reals(rows, "a matrix")
    could_be_rows = len(rows) in (2, 3) and (square[:, :2] % 1 == 0).all() and (square[:, :2] >= 0).all()
    if could_be_rows and not np.array_equal(square, square.T):
        raise ValueError('this may be a matrix or rows of nodes; say which with format="matrix" or format="edge-list"')
    return of_matrix(square)
