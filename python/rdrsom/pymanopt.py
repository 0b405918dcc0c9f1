"""Optimizers for an unchanged `pymanopt.Problem`."""

import math
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from pymanopt.optimizers.optimizer import Optimizer, OptimizerResult

from ._conventions import Conventions
from ._minimize import Operator, Solution, minimize

__all__ = ["BFGS", "RDRSOM", "BarzilaiBorwein", "ConjugateGradient", "TrustRegions"]

_REASONS = {
    "converged": "min grad norm reached",
    "max_iterations": "max iterations reached",
    "max_time": "max time reached",
    "stalled": "min step_size reached",
    "numerical_error": "the cost or its derivatives were not finite",
}


class _Derivatives:
    """A problem's functions, on our points and in the embedding space.

    A Riemannian gradient passes for a Euclidean one that has no normal part, and its Hessian likewise.
    """

    def __init__(self, problem: Any, conventions: Conventions) -> None:
        self.problem, self.conventions = problem, conventions
        # pymanopt fills in what the user left out when it is first asked for, and never the Euclidean from the other.
        gave_gradient = problem._euclidean_gradient is None and problem._riemannian_gradient is not None
        gave_hessian = problem._euclidean_hessian is None and self._is_given(problem._riemannian_hessian)
        self.is_riemannian = gave_gradient or gave_hessian
        self.has_hessian = gave_hessian or (not gave_gradient and self._has_euclidean_hessian())
        self.latest: Any = None

    @staticmethod
    def _is_given(function: Any) -> bool:
        return function is not None and not getattr(function, "__qualname__", "").startswith(
            ("Problem.__init__.", "Problem.riemannian_hessian.")
        )

    def _has_euclidean_hessian(self) -> bool:
        try:
            return self.problem.euclidean_hessian is not None
        except NotImplementedError:
            return False

    def cost_and_gradient(self, ours: Any) -> tuple[Any, Any]:
        x = self.latest = self.conventions.flip(ours)
        cost = self.problem.cost(x)
        if self.is_riemannian:
            return cost, self.conventions.flip(self.conventions.embed(x, self.problem.riemannian_gradient(x)))
        return cost, self.conventions.flip(self.problem.euclidean_gradient(x))

    def _on_tangents(self, function: Operator) -> Operator:
        def converted(ours: Any, vector: Any) -> Any:
            x, v = self.conventions.flip(ours), self.conventions.flip(vector)
            return self.conventions.flip(self.conventions.embed(x, function(x, self.conventions.tangent(x, v))))

        return converted

    def _euclidean_hessian(self, ours: Any, vector: Any) -> Any:
        x, v = self.conventions.flip(ours), self.conventions.flip(vector)
        # pymanopt embeds a rotation's tangent before this call, but not inside a product.
        v = v if self.conventions.is_product else self.conventions.tangent(x, v)
        return self.conventions.flip(self.problem.euclidean_hessian(x, v))

    def hessian(self) -> Operator | None:
        if not self.has_hessian:
            return None
        return self._on_tangents(self.problem.riemannian_hessian) if self.is_riemannian else self._euclidean_hessian

    def preconditioner(self) -> Operator | None:
        given = self.problem.preconditioner
        return self._on_tangents(given) if self._is_given(given) else None


class _Optimizer(Optimizer):  # type: ignore[misc]
    """pymanopt's stopping arguments, with its defaults.

    `min_step_size` and `max_cost_evaluations` apply only if given: these methods end by themselves once no step makes
    progress, and pymanopt's own first-order optimizers do not count costs either.
    """

    _method: str

    def __init__(
        self,
        max_time: float = 1000,
        max_iterations: int = 1000,
        min_gradient_norm: float = 1e-6,
        min_step_size: float | None = None,
        max_cost_evaluations: int | None = None,
        verbosity: int = 2,
        log_verbosity: int = 0,
    ) -> None:
        limits = (max_time, max_iterations, min_gradient_norm, min_step_size or 0.0, max_cost_evaluations or math.inf)
        super().__init__(*limits, verbosity, log_verbosity)

    def __repr__(self) -> str:
        return f"{self}(max_iterations={self._max_iterations}, min_gradient_norm={self._min_gradient_norm})"

    def _watcher(self, derivatives: _Derivatives, stops: list[str]) -> Callable[[int, float, float, int], bool] | None:
        """Prints and logs each iteration, and adds to `stops` why the run should end."""
        point, last_cost = None, None

        def watch(iteration: int, cost: float, gradient_norm: float, evaluations: int) -> bool:
            nonlocal point, last_cost
            # After a rejected step the latest point evaluated is not the iterate.
            if cost != last_cost or self._method != "tr":
                if point is not None and self._min_step_size > 0:
                    pairs = zip(point, derivatives.latest, strict=True) if isinstance(point, list) else None
                    steps = [np.linalg.norm(a - b) for a, b in pairs or [(point, derivatives.latest)]]
                    stops.extend(["min step_size reached"] * (math.hypot(*steps) < self._min_step_size))
                point, last_cost = derivatives.latest, cost
            stops.extend(["max cost evals reached"] * (evaluations >= self._max_cost_evaluations))
            if self._verbosity >= 2:
                print(f"{iteration:9}  {cost:+.16e}  {gradient_norm:.8e}")
            self._add_log_entry(iteration=iteration, point=point, cost=cost, gradient_norm=gradient_norm)
            return bool(stops)

        is_limited = self._min_step_size > 0 or self._max_cost_evaluations < math.inf
        return watch if is_limited or self._verbosity >= 2 or self._log_verbosity >= 1 else None

    def run(self, problem: Any, *, initial_point: Any = None) -> OptimizerResult:
        """Minimises the problem's cost, from `initial_point` or else from pymanopt's random point."""
        started, conventions, stops = time.time(), Conventions(problem.manifold), list[str]()
        derivatives = _Derivatives(problem, conventions)
        self._initialize_log()
        if self._verbosity >= 2:
            print(f"{'Iteration':9}  {'Cost':23}  Gradient norm")
        solution: Solution = minimize(
            conventions.manifold,
            derivatives.cost_and_gradient,
            start=conventions.flip(problem.manifold.random_point() if initial_point is None else initial_point),
            method=self._method,
            hessian=derivatives.hessian(),
            preconditioner=derivatives.preconditioner(),
            tolerance=self._min_gradient_norm,
            max_iterations=int(min(self._max_iterations, sys.maxsize)),
            max_time=self._max_time,
            callback=self._watcher(derivatives, stops),
        )
        reason = _REASONS.get(solution.status) or stops[0]
        criterion = f"Terminated - {reason} after {solution.iterations} iterations, {solution.time:.2f} seconds."
        if self._verbosity >= 1:
            print(criterion)
        return self._return_result(
            start_time=started,
            point=conventions.flip(solution.point),
            cost=solution.cost,
            iterations=solution.iterations,
            stopping_criterion=criterion,
            cost_evaluations=solution.cost_evaluations,
            gradient_norm=solution.gradient_norm,
        )


class RDRSOM(_Optimizer):
    """A cubic-regularised step in the plane of the gradient and the last step. It needs no Hessian."""

    _method = "rdrsom"


class BFGS(_Optimizer):
    """Limited-memory BFGS."""

    _method = "bfgs"


class TrustRegions(_Optimizer):
    """Trust regions with truncated conjugate gradients. Without a Hessian, gradients are differenced."""

    _method = "tr"


class ConjugateGradient(_Optimizer):
    """Hestenes-Stiefel conjugate gradients."""

    _method = "cg"


class BarzilaiBorwein(_Optimizer):
    """Barzilai-Borwein steps with a non-monotone line search."""

    _method = "bb"
