"""pymanopt's own optimizers as solvers of a task."""

import copy
import math
from typing import Any

import numpy as np
import pymanopt

from ._charts import has_chart
from ._derivatives import Derivatives, is_given
from ._flattening import Flattened, flattened
from ._inputs import Array
from ._own_metric import OwnMetricBfgs
from ._task import Task

# A task holds the factors of a product one after another, in rows of this length.
PRODUCT_WIDTH = 8


def _under_rule(optimizer: Any, task: Task) -> Any:
    """A copy with its own parameters, which stops by the task's rule."""
    own = copy.deepcopy(optimizer)
    own._min_gradient_norm = task.tolerance
    own._max_iterations = task.max_iterations
    own._max_time = math.inf if task.max_time is None else task.max_time
    own._min_step_size = 1e-16
    own._verbosity = 0
    return own


def _stop_at_limit(task: Task, iterations: int) -> str | None:
    return "a limit of the task's was reached" if task.is_done(math.inf, iterations) else None


class _CountedProblem:
    """A user's problem on its own manifold. Calls are counted as a task's are: once for each point."""

    def __init__(self, problem: Any, task: Task) -> None:
        self.manifold = problem.manifold
        self._problem = problem
        self._task = task._native
        self._cost_at: Any = None
        self.latest_cost = math.nan
        self.gradient_at: Any = None

    def cost(self, point: Any) -> Any:
        if point is not self._cost_at:
            self._task.count_direct("cost")
            self.latest_cost = self._problem.cost(point)
            self._cost_at = point
        return self.latest_cost

    def riemannian_gradient(self, point: Any) -> Any:
        self._task.count_direct("gradient")
        self.gradient_at = point
        return self._problem.riemannian_gradient(point)

    def riemannian_hessian(self, point: Any, tangent: Any) -> Any:
        self._task.count_direct("hessian")
        return self._problem.riemannian_hessian(point, tangent)

    def preconditioner(self, point: Any, tangent: Any) -> Any:
        if is_given(self._problem.preconditioner):
            self._task.count_direct("preconditioner")
        return self._problem.preconditioner(point, tangent)


def _unpacked(whole: Array, like: list[Array]) -> list[Array]:
    entries = np.split(whole.ravel(), np.cumsum([part.size for part in like]))
    return [own.reshape(part.shape) for own, part in zip(entries, like, strict=False)]


def _packed(parts: list[Array]) -> Array:
    if len(parts) == 1:
        return parts[0]
    entries = np.concatenate([part.ravel() for part in parts])
    return np.pad(entries, (0, -len(entries) % PRODUCT_WIDTH)).reshape(-1, PRODUCT_WIDTH)


class OwnGeometry:
    """A user's pymanopt problem, which a pymanopt optimizer gets with its own retraction and transport."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.derivatives = Derivatives(problem)
        self.like = self.parts(problem.manifold.random_point())

    def parts(self, point: Any) -> list[Array]:
        return self.derivatives.manifold._split(self.derivatives.each("start", point), "the point")

    def point(self, whole: Array) -> Any:
        return self.derivatives.point(self.derivatives.manifold._join(_unpacked(whole, self.like)))

    def solve(self, optimizer: Any, task: Task) -> None:
        counted = _CountedProblem(self.problem, task)
        reached: list[Any] = []
        check = optimizer._check_stopping_criterion

        def check_and_note(**state: Any) -> Any:
            norm = float(state.get("gradient_norm", math.inf))
            task._native.trace_direct(float(np.real(counted.latest_cost)), norm)
            # Steepest descent asks only after its next step.
            if norm <= task.tolerance:
                reached.append(counted.gradient_at)
            return check(**state) or _stop_at_limit(task, state["iteration"])

        optimizer._check_stopping_criterion = check_and_note
        result = optimizer.run(counted, initial_point=self.point(task.start))
        task.finish(_packed(self.parts(reached[-1] if reached else result.point)), result.iterations)


class OwnManifold(OwnGeometry):
    """The same on a manifold of the user's own, whose task holds only a point's entries."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.flattened = Flattened(problem)

    def parts(self, point: Any) -> list[Array]:
        return [flattened(point)[None]]

    def point(self, whole: Array) -> Any:
        return self.flattened.point(whole)

    def solve_by_bfgs(self, task: Task) -> None:
        method = OwnMetricBfgs(_CountedProblem(self.problem, task), self.point(task.start))

        def limit() -> str | None:
            task._native.trace_direct(method.current.cost, method.current.gradient_norm)
            return _stop_at_limit(task, method.iterations)

        method.run(task.tolerance, math.inf, limit)
        task.finish(_packed(self.parts(method.current.point)), method.iterations)


def geometry_of(problem: Any) -> OwnGeometry:
    return OwnGeometry(problem) if has_chart(problem.manifold) else OwnManifold(problem)


def solve(optimizer: Any, geometries: dict[str, OwnGeometry], task: Task) -> None:
    if isinstance(optimizer, pymanopt.optimizers.NelderMead | pymanopt.optimizers.ParticleSwarm):
        task.skip("it begins with a population of its own, and every solver here begins at the task's start")
        return
    if task.has_constraints:
        task.skip("it takes no constraints and no l1 terms")
        return
    own = _under_rule(optimizer, task)
    geometry = geometries.get(task.problem)
    # Trust regions need a Hessian, which only the task can give to a problem that has none.
    needs_hessian = isinstance(own, pymanopt.optimizers.TrustRegions) and not task.has_hessian
    if isinstance(geometry, OwnManifold) or (geometry is not None and not needs_hessian):
        geometry.solve(own, task)
        return
    check = own._check_stopping_criterion
    own._check_stopping_criterion = lambda **state: check(**state) or _stop_at_limit(task, state["iteration"])
    result = own.run(task.pymanopt_problem(), initial_point=task.start)
    task.finish(result.point, result.iterations)
