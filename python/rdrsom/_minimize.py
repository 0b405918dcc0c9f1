"""Optimization on manifolds, from Python functions."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._inputs import Array, ResultWarning, count, reals
from .manifolds import Manifold

Operator = Callable[[Any, Any], Any]
STALLED = "no step makes progress. Unless the tolerance is below the cost's precision, suspect the gradient"


@dataclass(frozen=True, eq=False)
class Solution:
    """Where a run ended, and how."""

    point: Any = field(repr=False)
    cost: float
    gradient_norm: float
    status: str
    """"converged", "max_iterations", "max_time", "stalled", "interrupted" or "numerical_error"."""
    time: float
    iterations: int
    cost_evaluations: int
    gradient_evaluations: int
    hessian_evaluations: int

    @property
    def message(self) -> str:
        """The status in words, with advice where there is any."""
        advice = f": {STALLED}, and test it with rdrsom.check_gradient" if self.status == "stalled" else ""
        return f"{self.status} after {self.iterations} iterations{advice}"


@dataclass(frozen=True)
class GradientCheck:
    """How the cost's Taylor remainder shrinks with the step. It is true if it `passed`."""

    slope: float
    """The remainder's order: 2 or more for a right gradient, and 1 for a wrong one."""
    passed: bool

    def __bool__(self) -> bool:
        return self.passed


def _wants_point(callback: Callable[..., object]) -> bool:
    try:
        return "point" in inspect.signature(callback).parameters
    except (TypeError, ValueError):
        return False


def _showing_points(cost: Callable[[Any], Any], callback: Callable[..., object], *, is_paired: bool) -> tuple[Any, Any]:
    """The cost and the callback, joined so that the iterate is found among the points evaluated, by its cost."""
    seen: dict[float, Any] = {}

    def remembering(x: Any) -> Any:
        result = cost(x)
        seen[reals(result[0] if is_paired else result, "the cost").item()] = x
        return result

    def showing(iteration: int, value: float, gradient_norm: float, evaluations: int) -> object:
        point = seen.get(value)
        seen.clear()
        seen[value] = point
        return callback(iteration, value, gradient_norm, evaluations, point=point)

    return remembering, showing


def minimize(
    manifold: Manifold,
    cost: Callable[[Any], Any],
    gradient: Callable[[Any], Any] | None = None,
    start: Any = None,
    *,
    method: str = "rdrsom",
    hessian: Operator | None = None,
    preconditioner: Operator | None = None,
    tolerance: float = 1e-6,
    max_iterations: int = 10_000,
    max_time: float | None = None,
    seed: int = 0,
    callback: Callable[..., object] | None = None,
) -> Solution:
    """Minimises a smooth cost on a manifold. A run that does not converge says so in its `status`.

    Args:
        manifold: One of `rdrsom.manifolds`.
        cost: The cost at a point; without `gradient`, the pair of the cost and its Euclidean gradient.
        gradient: The Euclidean gradient at a point.
        start: Moved onto the manifold first. By default a random point from `seed`.
        method: "auto" is the best choice for most problems, and leaves a saddle. Or "rdrsom", "tr", "cg", "bfgs", "bb",
            "sd" for steepest descent, or any other method that `rdrsom bench --solver` takes.
        hessian: `hessian(x, v)` is the Euclidean Hessian's product, for "tr". By default gradients are differenced.
        preconditioner: `preconditioner(x, v)` is near the Hessian's inverse times the tangent `v`.
        tolerance: The norm of the Riemannian gradient at which to stop.
        callback: Gets the iteration, the cost, the gradient's norm and the count of costs. A true result stops the run.
            If it has a parameter named `point`, that gets the iterate.
    """
    if callback is not None and _wants_point(callback):
        cost, callback = _showing_points(cost, callback, is_paired=gradient is None)
    request = request_for(manifold, cost, gradient, hessian, preconditioner)
    request |= {"observer": callback, "method": method, "tolerance": tolerance, "max_time": max_time}
    request |= {"max_iterations": count(max_iterations, "max_iterations"), "seed": count(seed, "seed")}
    return solve(manifold, request, start)


def check_gradient(
    manifold: Manifold,
    cost: Callable[[Any], Any],
    gradient: Callable[[Any], Any] | None = None,
    point: Any = None,
    *,
    seed: int = 0,
) -> GradientCheck:
    """Checks the gradient against the cost, along a random direction. The arguments are those of `minimize`."""
    request = request_for(manifold, cost, gradient) | {"seed": count(seed, "seed")}
    return GradientCheck(
        *_native.check_gradient(request, None if point is None else manifold._split(point, "the point"))
    )


def solve(manifold: Manifold, request: dict[str, Any], start: Any) -> Solution:
    first = None if start is None else manifold._split(start, "the start")
    parts, value, norm, status, seconds, counts = _native.minimize(request, first)
    if status == "converged" and counts[0] == 0:
        message = "the run took no step: the start's gradient is within the tolerance"
        advice = "" if request["method"] == "auto" else '. It may be a saddle or a maximum, which "auto" would leave'
        warnings.warn(message + advice, ResultWarning, stacklevel=3)
    return Solution(manifold._join(parts), value, norm, status, seconds, *counts)


def request_for(
    manifold: Manifold,
    cost: Callable[[Any], Any],
    gradient: Callable[[Any], Any] | None = None,
    hessian: Operator | None = None,
    preconditioner: Operator | None = None,
) -> dict[str, Any]:
    """The problem as the native side takes it, with settings to be overridden."""
    if not isinstance(manifold, Manifold):
        raise ValueError(f"expected one of rdrsom.manifolds, not {manifold!r}; for pymanopt's, see rdrsom.pymanopt")

    def cost_and_gradient(parts: list[Array]) -> tuple[float, list[Array]]:
        x = manifold._join(parts)
        both = cost(x) if gradient is None else (cost(x), gradient(x))
        if not isinstance(both, tuple | list) or len(both) != 2:
            raise ValueError("without a gradient, the cost must return the pair of its value and its gradient")
        return reals(both[0], "the cost").item(), manifold._split(both[1], "the gradient")

    def adapted(operator: Operator | None, what: str) -> Operator | None:
        return operator and (lambda x, v: manifold._split(operator(manifold._join(x), manifold._join(v)), what))

    default = (lambda x, v: manifold._precondition(v)) if manifold._has_preconditioner else None
    return {
        "factors": manifold._factors,
        "cost_and_gradient": cost_and_gradient,
        "hessian": adapted(hessian, "the Hessian's product"),
        "preconditioner": adapted(preconditioner or default, "the preconditioner's result"),
        **{"observer": None, "method": "rdrsom", "tolerance": 0, "max_iterations": 0, "max_time": None},
        **{"seed": 0, "tuning": {"min_inner": 1}},
    }
