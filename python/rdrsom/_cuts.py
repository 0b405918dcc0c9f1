"""Max-cut, QUBO and Ising models."""

import math
import os
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._entries import entries_of
from ._inputs import Array, Dialect, advising_in_python_terms, column_choice, count, is_path, native_ids, tell
from ._models import unpacked


@dataclass(frozen=True, eq=False)
class MaxCut:
    """A cut, and how far any cut can be better."""

    cut: float
    """The weight of the edges between the sides."""
    upper_bound: float
    """No cut weighs more."""
    sdp_value: float
    """The value of the semidefinite relaxation."""
    gap: float
    """The relative distance between that value and the bound."""
    certified: bool
    """Whether the bound is proved. It always is."""
    status: str
    sides: dict[Hashable, int] = field(repr=False)
    """0 or 1 for each node."""
    factor: Array = field(repr=False)
    """The relaxation's unit vectors, a row for each node in the order of `sides`."""
    notes: list[str] = field(repr=False)
    proof: str = "weights"
    """How the bound is proved: "cholesky", "chebyshev", or "weights" for the trivial one."""
    optimal: bool = False
    """Whether the answer is proved to be the best, by the bound or by enumeration."""


@dataclass(frozen=True, eq=False)
class Qubo:
    """Values for a model's variables, and how far any can be better."""

    energy: float
    energy_bound: float
    """No values have a better energy."""
    certified: bool
    """Whether the bound is proved. It always is."""
    status: str
    values: dict[Hashable, int] = field(repr=False)
    notes: list[str] = field(repr=False)
    proof: str = "weights"
    """How the bound is proved: "cholesky", "chebyshev", or "weights" for the trivial one."""
    optimal: bool = False
    """Whether the answer is proved to be the best, by the bound or by enumeration."""


def cutting(gap: float, effort: float, seed: int, max_time: float | None, proof: str, bound: bool) -> dict[str, Any]:
    if not 0 <= effort < math.inf:
        raise ValueError(f"effort must be zero or more, not {effort}")
    return {
        "gap": gap,
        "effort": effort,
        "seed": count(seed, "seed"),
        "max_time": max_time,
        "proof": proof,
        "bound": bool(bound),
    }


def maxcut(
    graph: Any,
    *,
    gap: float = 1e-6,
    effort: float = 1.0,
    seed: int = 0,
    max_time: float | None = None,
    weight: str | None = "weight",
    format: str | None = None,
    columns: Sequence[str | int] | None = None,
    proof: str = "auto",
    bound: bool = True,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal_comma: bool | None = None,
    header: bool | None = None,
    comments: bool | None = None,
) -> MaxCut:
    """Finds a heavy cut, and proves a bound on the heaviest.

    Args:
        graph: A networkx graph, a SciPy sparse or dense matrix, rows of `(u, v[, weight])`, a DataFrame, a path,
            or a Gset name.
        gap: The relative gap to which the relaxation is solved.
        effort: Multiplies the budget of the search for a cut.
        seed: The same seed gives the same result.
        max_time: Seconds after which the best cut and the best bound so far are returned.
        weight: The networkx attribute, or a DataFrame's column, that holds the weights; None gives every edge 1.
        format: A file's format as for `--input-format`; for a small square array, "matrix" or "edge-list".
        columns: A DataFrame's or a file's columns of the two ends and any weight, by name or by number from 1.
        proof: "cholesky" or "chebyshev" insists on that proof of the bound; "auto" takes the cheaper.
        bound: False skips the bound, which is then the sum of the positive weights.
        encoding, delimiter, decimal_comma, header, comments: How a file is written, where it leaves that open.
    """
    dialect = Dialect(
        encoding=encoding, delimiter=delimiter, decimal_comma=decimal_comma, header=header, comments=comments
    )
    entries = None
    if isinstance(graph, str) and re.fullmatch(r"[Gg]\d+", graph):
        source: object = graph
    elif is_path(graph):
        if weight != "weight":
            raise ValueError("weight does not apply to a file; name its two ends and any weight with columns")
        source = (os.fspath(graph), format, column_choice(columns), dialect)
    else:
        entries = entries_of(graph, format, weight, columns)
        source = entries.source()
    with advising_in_python_terms():
        found = _native.maxcut(source, cutting(gap, effort, seed, max_time, proof, bound))
    tell(found["notes"], found["warnings"], found["status"])
    nodes = entries.nodes if entries else native_ids(found["ids"])
    names = ["cut", "upper_bound", "sdp_value", "gap", "certified", "status", "factor", "notes", "proof", "optimal"]
    sides = dict(zip(nodes, found["sides"].astype(int).tolist(), strict=True))
    return MaxCut(sides=sides, **{name: found[name] for name in names})


def qubo(
    model: Any,
    *,
    spins: bool = False,
    maximize: bool = False,
    symmetric: bool = False,
    gap: float = 1e-6,
    effort: float = 1.0,
    seed: int = 0,
    max_time: float | None = None,
    format: str | None = None,
    columns: Sequence[str | int] | None = None,
    proof: str = "auto",
    bound: bool = True,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal_comma: bool | None = None,
    header: bool | None = None,
    comments: bool | None = None,
) -> Qubo:
    """Minimises the sum of `value * x[i] * x[j]` over a model's terms. A term with `i == j` is `value * x[i]`.

    Args:
        model: A dictionary `{(i, j): value}`, a sparse or dense matrix, rows of `(i, j, value)`, a DataFrame or a path.
            Also dimod's binary quadratic model, its networkx graph, or the tuple of its `to_qubo()` or `to_ising()`.
        spins: Whether the variables are -1 and 1, and not 0 and 1.
        maximize: Whether to seek the greatest energy.
        symmetric: Whether each term off the diagonal counts twice, as in OR-Library's files.

    The other arguments are those of `maxcut`.
    """
    dialect = Dialect(
        encoding=encoding, delimiter=delimiter, decimal_comma=decimal_comma, header=header, comments=comments
    )
    model, spins, offset = unpacked(model, spins)
    entries = None if is_path(model) else entries_of(model, format, "weight", columns, is_model=True)
    source = entries.source() if entries else (os.fspath(model), None, column_choice(columns), dialect)
    settings = cutting(gap, effort, seed, max_time, proof, bound)
    with advising_in_python_terms():
        found = _native.qubo(source, settings, bool(spins), bool(maximize), bool(symmetric), offset)
    tell(found["notes"], found["warnings"], found["status"])
    values = dict(zip(entries.nodes if entries else native_ids(found["ids"]), found["values"].tolist(), strict=True))
    names = ["energy", "energy_bound", "certified", "status", "notes", "proof", "optimal"]
    return Qubo(values=values, **{name: found[name] for name in names})
