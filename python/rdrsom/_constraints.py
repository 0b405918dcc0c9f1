"""SciPy's bounds and constraints, and l1 terms, as maps of the flattened point with limits on their values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._inputs import Array, reals

# The step of a central difference, over the size of the point's entries.
STEP = 1e-6


@dataclass(frozen=True)
class Map:
    limits: Array
    """One row for each value: its lower limit, its upper one, and the weight of its size in the cost."""
    values: Callable[[Any], Any]
    gradient: Callable[[Any, Array], Any]
    """From the point and weights to the Jacobian's transpose times them."""
    row_norms: Array | None = None
    """Of a linear map's matrix."""


def flat(point: Any) -> Any:
    """The entries row by row, and on a product one factor after the other."""
    return np.concatenate([flat(part) for part in point]) if isinstance(point, list) else np.ravel(point)


def shaped(entries: Any, like: Any) -> Any:
    """The reverse."""
    if not isinstance(like, list):
        return np.reshape(entries if np.iscomplexobj(like) else np.real(entries), like.shape)
    ends = np.cumsum([flat(part).size for part in like])
    return list(map(shaped, np.split(entries, ends[:-1]), like))


def _spread(value: Any, count: int, what: str, like: Any = None) -> Array:
    """One number for each value, from one for all. Limits on the entries may also broadcast to the point's shape."""
    given = reals(value, what)
    if np.isnan(given).any():
        raise ValueError(f"{what} must not be NaN")
    if given.size == 1 or given.shape == (count,):
        return np.broadcast_to(given.ravel(), count)
    shape = getattr(like, "shape", ())
    if given.ndim == len(shape) and all(own in (1, whole) for own, whole in zip(given.shape, shape, strict=True)):
        return np.broadcast_to(given, shape).ravel()
    raise ValueError(f"{what} must be one number or {count} of them, and has the shape {given.shape}")


def _limits(lower: Any, upper: Any, count: int, what: str, like: Any = None) -> Array:
    low = _spread(lower, count, f"the lower limit of {what}", like)
    high = _spread(upper, count, f"the upper limit of {what}", like)
    if (empty := np.flatnonzero((low > high) | (low == np.inf) | (high == -np.inf))).size:
        first = empty[0]
        raise ValueError(f"no number lies between {low[first]} and {high[first]}, the limits of {what} at {first}")
    return np.column_stack([low, high, np.zeros(count)])


def _refuse_keeping_feasible(given: Any, what: str) -> None:
    if np.any(getattr(given, "keep_feasible", False)):
        raise ValueError(f"{what}: keep_feasible is not supported, since only the answer meets the limits")


def entry_limits(bounds: Any, l1: Any, like: Any) -> Array | None:
    """The table of limits for the entries of a point."""
    if bounds is None and l1 is None:
        return None
    if np.iscomplexobj(flat(like)):
        raise ValueError("bounds and l1 are for real entries; on a complex manifold use a NonlinearConstraint")
    count = flat(like).size
    lower: Any
    upper: Any
    if bounds is None:
        lower, upper = -np.inf, np.inf
    elif hasattr(bounds, "lb"):
        _refuse_keeping_feasible(bounds, "bounds")
        lower, upper = bounds.lb, bounds.ub
    elif np.shape(bounds) == (count, 2):
        lower = [-np.inf if low is None else low for low, _ in bounds]
        upper = [np.inf if high is None else high for _, high in bounds]
    else:
        raise ValueError(f"bounds must be a scipy.optimize.Bounds, or {count} pairs of a lower and an upper limit")
    limits = _limits(lower, upper, count, "the bounds", like)
    limits[:, 2] = _spread(0.0 if l1 is None else l1, count, "l1", like)
    if not np.all((limits[:, 2] >= 0) & (limits[:, 2] < np.inf)):
        raise ValueError("l1 must be a number, 0 or more")
    return limits if np.isfinite(limits[:, :2]).any() or limits[:, 2].any() else None


def identity(limits: Array) -> Map:
    return Map(limits, lambda x: x, lambda _, weights: weights)


def _matrix(given: Any, shape: tuple[int | None, int], what: str) -> Any:
    """A dense or sparse matrix, or an operator. Any count of rows will do if none is named."""
    matrix: Any = given if hasattr(given, "tocsr") or hasattr(given, "rmatvec") else np.atleast_2d(np.asarray(given))
    found = (1, *matrix.shape) if len(matrix.shape) == 1 else matrix.shape
    if len(found) != 2 or found[1] != shape[1] or shape[0] not in (None, found[0]):
        rows = "a row for each value" if shape[0] is None else f"{shape[0]} rows"
        raise ValueError(f"{what} must have {rows} and {shape[1]} columns, one for each entry, not the shape {found}")
    return matrix.reshape(found).tocsr() if hasattr(matrix, "tocsr") else matrix


def _linear(given: Any, x: Any, what: str) -> Map:
    if np.iscomplexobj(x):
        raise ValueError(f"{what}: on a complex manifold use a NonlinearConstraint, whose values are real")
    matrix = _matrix(given.A, (None, x.size), f"the matrix of {what}")
    squares = matrix.power(2, np.float64) if hasattr(matrix, "power") else np.square(matrix, dtype=np.float64)
    norms = np.sqrt(np.ravel(squares.sum(axis=1)))
    if not np.isfinite(norms).all():
        raise ValueError(f"the matrix of {what} must be finite")
    transpose = matrix.T
    limits = _limits(given.lb, given.ub, matrix.shape[0], what)
    return Map(limits, lambda x: matrix @ x, lambda _, weights: transpose @ weights, norms)


def _differenced(values: Callable[[Any], Array]) -> Callable[[Any, Array], Any]:
    """The gradient of the weighted sum, an entry at a time, so that no Jacobian is held."""

    def gradient(x: Any, weights: Array) -> Any:
        entries = np.array(x).view(np.float64)
        typical = np.sqrt(np.mean(entries**2)) or 1.0
        result = np.empty_like(entries)
        for k, step in enumerate(STEP * np.maximum(np.abs(entries), typical)):
            ahead, behind = entries.copy(), entries.copy()
            ahead[k] += step
            behind[k] -= step
            change = weights @ values(ahead.view(x.dtype)) - weights @ values(behind.view(x.dtype))
            result[k] = change / (ahead[k] - behind[k])
        return result.view(x.dtype)

    return gradient


def _nonlinear(function: Any, jacobian: Any, limits: tuple[Any, Any], x: Any, what: str) -> Map:
    def values(x: Any) -> Array:
        return reals(function(x), f"the values of {what}").ravel()

    count = values(x).size

    def gradient(x: Any, weights: Array) -> Any:
        return _matrix(jacobian(x), (count, x.size), f"the Jacobian of {what}").T @ weights

    own = gradient if callable(jacobian) else _differenced(values)
    return Map(_limits(*limits, count, what), values, own)


def _map_of(given: Any, x: Any, what: str) -> Map:
    _refuse_keeping_feasible(given, what)
    if hasattr(given, "A") and hasattr(given, "lb"):
        return _linear(given, x, what)
    if hasattr(given, "fun") and hasattr(given, "lb"):
        return _nonlinear(given.fun, given.jac, (given.lb, given.ub), x, what)
    if isinstance(given, Mapping) and given.get("type") in ("eq", "ineq") and "fun" in given:
        further = given.get("args", ())
        jacobian = given.get("jac") and (lambda x: given["jac"](x, *further))
        upper = 0.0 if given["type"] == "eq" else np.inf
        return _nonlinear(lambda x: given["fun"](x, *further), jacobian, (0.0, upper), x, what)
    raise ValueError(f"{what} must be a LinearConstraint or a NonlinearConstraint of scipy.optimize, not {given!r}")


def listed(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    return list(constraints) if isinstance(constraints, list | tuple) else [constraints]


def maps_of(constraints: Any, like: Any) -> list[Map]:
    """A nonlinear map is called once at the point `like`, to count its values."""
    return [_map_of(given, flat(like), f"constraint {index}") for index, given in enumerate(listed(constraints))]
