"""Graphs and models in memory, as entries between numbered nodes."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._frames import chosen_columns, found_columns, is_unnamed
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


def of_rows(rows: Iterable[Sequence[Any]], nodes: Iterable[Hashable] = (), weight: str | None = "weight") -> Entries:
    """A row's third cell is its weight, or as networkx lists edges a dictionary that may hold it."""
    try:
        listed = [() if isinstance(row, str | bytes) else tuple(row) for row in rows]
    except TypeError:
        raise ValueError("expected a matrix, a graph, a path, or rows of two nodes and a weight") from None
    if {len(row) for row in listed} - {2} and {len(row) for row in listed} - {3}:
        raise ValueError("a matrix must be square; other rows must all be two nodes, or all two nodes and a weight")
    # Nodes beside real weights in one array have become reals too.
    ends = [int(end) if isinstance(end, float) and end.is_integer() else end for row in listed for end in row[:2]]
    if any(end is None or type(end).__name__ == "NAType" or end != end for end in ends):
        raise ValueError("a node is missing")
    ordered = in_reading_order([*nodes, *ends])
    numbers = {node: number for number, node in enumerate(ordered)}
    thirds = [row[2] if len(row) > 2 and weight is not None else 1 for row in listed]
    if any(isinstance(third, Mapping) and "bias" in third and weight not in third for third in thirds):
        raise ValueError('the edges have biases; give weight="bias" to maxcut, or the graph itself to qubo')
    weights = reals([third.get(weight, 1) if isinstance(third, Mapping) else third for third in thirds], "the weights")
    return Entries(ordered, np.array([numbers[end] for end in ends], np.intp), weights)


def of_matrix(matrix: Any) -> Entries:
    is_sparse = hasattr(matrix, "tocoo")
    matrix = matrix.tocoo() if is_sparse else reals(matrix, "a matrix")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"a matrix must be square, not of shape {matrix.shape}")
    rows, cols = (matrix.row, matrix.col) if is_sparse else np.nonzero(matrix)
    values = reals(matrix.data, "a matrix") if is_sparse else matrix[rows, cols]
    return Entries(list(range(matrix.shape[0])), np.c_[rows, cols], values)


def of_networkx(graph: Any, weight: str | None, is_model: bool) -> Entries:
    """dimod writes a model's terms as `bias`, on nodes and on edges."""
    fields = [(node, node, bias) for node, bias in graph.nodes(data="bias") if bias is not None]
    couplings = (bias for *_, bias in graph.edges(data="bias"))
    has_biases = any(bias is not None for bias in couplings) or (is_model and bool(fields))
    has_weights = any(value is not None for *_, value in graph.edges(data="weight"))
    if has_biases and weight == "weight" and has_weights == is_model:
        raise ValueError('the graph has biases; give weight="bias" to maxcut, or a graph without weights to qubo')
    is_biased = is_model and has_biases
    edges = (
        graph.edges(data="bias" if is_biased else weight, default=0 if is_biased else 1) if weight else graph.edges()
    )
    entries = of_rows([*edges, *(fields if is_biased else [])], graph.nodes)
    # Parallel edges of an undirected graph add up, whichever end each names first.
    pairs = entries.pairs if graph.is_directed() else np.sort(entries.pairs.reshape(-1, 2))
    return replace(entries, pairs=pairs)


def of_mapping(terms: Mapping[Any, Any], is_model: bool) -> Entries:
    def row(key: Any, value: Any) -> tuple[Any, ...]:
        ends = tuple(key) if isinstance(key, tuple | frozenset) else (key,)
        if len(ends) != 2 and not (is_model and len(ends) == 1):
            raise ValueError(f"each key must be a pair of nodes, not {key!r}")
        return ends[0], ends[-1], value

    return of_rows(row(key, value) for key, value in terms.items())


def is_matrix(rows: list[Any], is_model: bool, suggests_rows: bool) -> bool:
    """Whether rows are those of a matrix. The container only says which reading needs no `format`: where two
    containers would disagree, one of them is refused."""
    if not rows or not all(isinstance(row, list | tuple | np.ndarray) and len(row) == len(rows) for row in rows):
        return False
    if not all(isinstance(cell, Number | np.bool_) for row in rows[:3] for cell in row):
        return False
    square = reals(rows, "a matrix")
    if len(rows) not in (2, 3) or (square[:, :2] % 1 != 0).any() or (square[:, :2] < 0).any():
        return True
    is_symmetric = np.array_equal(square, square.T)
    has_diagonal = square.diagonal().any()
    if is_symmetric and not is_model and (not has_diagonal or (square[:, 0] == square[:, 1]).any()):
        return True
    is_triangular = not np.tril(square, -1).any() or not np.triu(square, 1).any()
    looks_like_matrix = (is_symmetric or is_triangular) and (is_model or not has_diagonal)
    if suggests_rows and not looks_like_matrix:
        return False
    if is_symmetric and is_model and not suggests_rows:
        return True
    raise ValueError('this may be a matrix or rows of nodes; say which with format="matrix" or format="edge-list"')


def of_frame(
    frame: Any, format: str | None, weight: str | None, columns: Sequence[Any] | None, is_model: bool
) -> Entries:
    is_labelled = list(frame.index) == list(frame.columns)
    if format is None and columns is None and is_labelled and is_unnamed(frame):
        rows = frame.to_numpy().tolist()
        format = "matrix" if is_matrix(rows, is_model, not is_model and bool(np.diagonal(rows).any())) else "edge-list"
    if format == "matrix" or (format is None and columns is None and is_labelled):
        if not is_labelled and not is_unnamed(frame) and set(frame.index) == set(frame.columns):
            frame = frame[list(frame.index)]
        return replace(of_matrix(frame), nodes=list(frame.columns))
    named = [] if weight in (None, "weight") else chosen_columns(frame, [weight])
    others = [place for place in range(frame.shape[1]) if place not in named]
    if columns is not None:
        places = chosen_columns(frame, columns)
    elif is_unnamed(frame):
        places = others
    elif set(frame.index) == set(frame.columns):
        return of_frame(frame, "matrix", weight, None, is_model)
    else:
        places = [others[place] for place in found_columns(frame.iloc[:, others], "model" if is_model else "graph")]
    return of_rows(frame.iloc[:, places[:2] + named if named else places].itertuples(index=False), weight=weight)


def entries_of(
    given: Any, format: str | None, weight: str | None, columns: Sequence[Any] | None, is_model: bool = False
) -> Entries:
    """`format` is "matrix" or "edge-list", for a small square array that could be either."""
    if format not in (None, "matrix", "edge-list"):
        raise ValueError(f"format is matrix or edge-list for data in memory, not {format!r}")
    if is_frame(given):
        return weighted(of_frame(given, format, weight, columns, is_model), weight)
    if columns is not None:
        raise ValueError("columns applies to a DataFrame or a file")
    # `G.edges` is a view that keeps its graph.
    graph = getattr(given, "_graph", given) if type(given).__name__.endswith("EdgeView") else given
    if hasattr(graph, "is_directed") and hasattr(graph, "edges"):
        return of_networkx(graph, weight, is_model)
    if hasattr(given, "tocoo") or format == "matrix":
        return weighted(of_matrix(given), weight)
    if hasattr(given, "items"):
        return weighted(of_mapping(given, is_model), weight)
    rows = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(rows, Iterable):
        raise ValueError(f"expected a matrix, a graph, a path or rows, not {type(given).__name__}")
    rows = list(rows)
    if format is None and is_matrix(rows, is_model, bool(rows) and isinstance(rows[0], tuple)):
        return weighted(of_matrix(rows), weight)
    return of_rows(rows, weight=weight)


def weighted(entries: Entries, weight: str | None) -> Entries:
    return entries if weight is not None else replace(entries, values=np.ones_like(entries.values))
