"""Optimization on manifolds, from Python functions."""

import inspect
import math
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from . import _native
from ._constrained import problem_of
from ._gradient_check import explained
from ._inputs import Array, ResultWarning, count
from ._problem import Function, Operator, Problem
from .manifolds import Manifold

ADVICE = {
    "max_iterations": "the point has not settled; raise max_iterations, or give a preconditioner",
    "max_time": "the point has not settled; raise max_time",
    "infeasible": "the constraints are not met, and no step brings the point nearer to meeting them. They may"
    " contradict each other or the manifold; if not, try other starts",
    "interrupted": "the run was told to stop",
    "numerical_error": "the cost or its derivatives were not finite",
    "stalled": "no step makes progress, though the gradient matches the cost. The cost may have a kink, noise or no"
    " minimum, or a given tolerance may be below its precision",
}
# Seconds between two lines of progress.
PROGRESS_PERIOD = 0.5


@dataclass(frozen=True, eq=False)
class Solution:
    """Where a run ended, and how. The counts are the calls of your functions."""

    point: Any = field(repr=False)
    cost: float
    gradient_norm: float
    status: str
    """"converged", "max_iterations", "max_time", "stalled", "infeasible", "interrupted" or "numerical_error"."""
    time: float
    iterations: int
    cost_evaluations: int
    gradient_evaluations: int
    hessian_evaluations: int
    message: str
    """The status in words, with the cause of a failure."""
    multipliers: list[Array] = field(default_factory=list, repr=False)
    """For each constraint, `y` so that `gradient + J.T @ y` has no tangent part: positive at an upper limit."""
    bound_multipliers: Any = field(default=None, repr=False)
    """The same for `bounds` and `l1`, in the shape of the point."""
    feasibility: float | None = None
    """Under constraints: about how far the point is from meeting them, as a share of its own size."""
    stationarity: float | None = None
    """Under constraints: the Lagrangian's `gradient_norm`, over the size of the cost's gradient around the point."""


def _wants_point(callback: Callable[..., object] | None) -> bool:
    try:
        return callback is not None and "point" in inspect.signature(callback).parameters
    except (TypeError, ValueError):
        return False


class _Observer:
    """Passes each iteration on to the user's callback, and prints the progress."""

    def __init__(self, problem: Problem, callback: Callable[..., object] | None, *, verbose: bool) -> None:
        self.problem = problem
        self.callback = callback
        self.due = 0.0 if verbose else math.inf

    def __call__(self, iteration: int, cost: float, gradient_norm: float, parts: list[Array] | None) -> object:
        cost *= self.problem.sign
        if time.monotonic() >= self.due:
            self.due = time.monotonic() + PROGRESS_PERIOD
            print(f"iteration {iteration}: cost {cost:.10g}, gradient {gradient_norm:.2e}", flush=True)
        point = {} if parts is None else {"point": self.problem.point(parts)}
        return self.callback and self.callback(iteration, cost, gradient_norm, self.problem.cost_calls, **point)


def solve(problem: Problem, start: Any, **settings: Any) -> Solution:
    """One run, under the settings of `Problem.request`."""
    request = problem.request(**settings)
    first = None if start is None else problem.parts(start, "the start")
    reply = _native.minimize(request, first)
    status = reply["status"]
    message = f"{status} after {reply['iterations']} iterations"
    if reply["mistake"] is not None:
        message += f": {explained(problem, reply['mistake'], first, request['seed'])}"
    elif status != "converged":
        message += f": {ADVICE[status]}"
    return Solution(
        point=problem.point(reply["point"]),
        cost=problem.sign * reply["cost"],
        gradient_norm=reply["gradient_norm"],
        status=status,
        time=reply["time"],
        iterations=reply["iterations"],
        cost_evaluations=problem.cost_calls,
        gradient_evaluations=problem.gradient_calls,
        hessian_evaluations=reply["hessian_evaluations"],
        message=message,
        **problem.conditions(reply["conditions"]),
    )


def warn_of_doubts(solution: Solution, method: str, *, has_tolerance: bool, stacklevel: int) -> None:
    if solution.status != "converged":
        warnings.warn(solution.message, ResultWarning, stacklevel=stacklevel + 1)
    elif solution.iterations == 0 and (has_tolerance or method != "auto"):
        message = "the run took no step: the start's gradient is " + (
            "within the tolerance" if has_tolerance else "zero"
        )
        advice = "" if method == "auto" else '. It may be a saddle or a maximum, which "auto" would leave'
        warnings.warn(message + advice, ResultWarning, stacklevel=stacklevel + 1)


def _violation(solution: Solution) -> float:
    """A low cost counts for nothing at a point that is not feasible."""
    feasibility = solution.feasibility or 0.0
    return 0.0 if feasibility <= _native.FEASIBILITY else feasibility


def _best(solutions: list[Solution], sign: float) -> Solution:
    """The run with the best cost, or one that converged to the same cost, with the work of them all."""
    best = min(solutions, key=lambda run: (math.isnan(run.cost), _violation(run), sign * run.cost))
    equals = (run for run in solutions if run.status == "converged" and math.isclose(run.cost, best.cost))
    return replace(
        best if best.status == "converged" else next(equals, best),
        time=sum(run.time for run in solutions),
        iterations=sum(run.iterations for run in solutions),
        cost_evaluations=solutions[-1].cost_evaluations,
        gradient_evaluations=solutions[-1].gradient_evaluations,
        hessian_evaluations=sum(run.hessian_evaluations for run in solutions),
    )


def minimize(
    manifold: Manifold,
    cost: Function,
    gradient: Function | None = None,
    start: Any = None,
    *,
    method: str = "auto",
    bounds: Any = None,
    constraints: Any = (),
    l1: Any = None,
    hessian: Operator | None = None,
    preconditioner: Any = None,
    tolerance: float | None = None,
    max_iterations: int = 10_000,
    max_time: float | None = None,
    seed: int = 0,
    callback: Callable[..., object] | None = None,
    maximize: bool = False,
    verbose: bool = False,
    starts: int = 1,
) -> Solution:
    """Minimises a smooth cost on a manifold. A run that does not converge warns, and says why in its `message`.

    Args:
        manifold: One of `rdrsom.manifolds`.
        cost: The cost at a point; without `gradient`, the pair of the cost and its Euclidean gradient.
        gradient: The Euclidean gradient at a point.
        start: Moved onto the manifold first. By default a random point from `seed`.
        method: "auto" suits most problems, and leaves a saddle. Or "rdrsom", "tr", "cg", "bfgs", "bb", "sd" for
            steepest descent, or any other method that `rdrsom bench --solver` takes.
        bounds: A `scipy.optimize.Bounds` on the point's entries.
        constraints: SciPy's `LinearConstraint`s and `NonlinearConstraint`s, over the flattened point.
        l1: Adds this times the sum of the entries' absolute values to the cost. An array weighs each entry.
        hessian: `hessian(x, v)` is the Euclidean Hessian's product. By default gradients are differenced.
        preconditioner: `preconditioner(x, v)` is near the Hessian's inverse times the tangent `v`. Or it is a sparse
            or dense positive definite matrix near the Hessian itself, which is factored once. That acts on a point's
            columns, or on all its entries.
        tolerance: The norm of the Riemannian gradient at which to stop, in the cost's units. By default the run stops
            where the point and the cost have settled, whatever their units.
        max_iterations: For each start.
        max_time: In seconds, for all the starts together.
        callback: Gets the iteration, the cost, the gradient's norm and the count of costs. A true result stops the run.
            If it has a parameter named `point`, that gets the iterate.
        maximize: Finds the greatest value instead. Give the function and its derivatives as they are.
        verbose: Prints a line of progress twice a second, and how each run ended.
        starts: Returns the best of so many runs. The first is from `start`, and the others from random points.
    """
    if tolerance is not None and math.isnan(tolerance):
        raise ValueError("the tolerance must be a number or None")
    functions = (manifold, cost, gradient, hessian, preconditioner)
    problem = problem_of(*functions, bounds=bounds, constraints=constraints, l1=l1, start=start, maximize=maximize)
    settings = {
        "observer": _Observer(problem, callback, verbose=verbose) if callback or verbose else None,
        "shows_iterate": _wants_point(callback),
        "method": method,
        "tolerance": tolerance,
        "max_iterations": min(count(max_iterations, "max_iterations"), sys.maxsize),
    }
    solutions: list[Solution] = []
    for index in range(count(starts, "starts", 1)):
        own_seed = (count(seed, "seed") + index) % 2**64
        solution = solve(problem, start if index == 0 else None, seed=own_seed, max_time=max_time, **settings)
        solutions.append(solution)
        if verbose:
            print(f"cost {solution.cost:.10g}, {solution.message}", flush=True)
        if solution.status in ("interrupted", "max_time"):
            break
        max_time = None if max_time is None else max(max_time - solution.time, 0.0)
    best = _best(solutions, problem.sign)
    warn_of_doubts(best, method, has_tolerance=tolerance is not None, stacklevel=2)
    if len(solutions) < starts and best.status == "converged":
        warnings.warn(f"only {len(solutions)} of the {starts} starts were made", ResultWarning, stacklevel=2)
    return best
