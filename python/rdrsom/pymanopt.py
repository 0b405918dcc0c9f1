"""Optimizers for an unchanged `pymanopt.Problem`. They take the arguments of pymanopt's, in its order."""

import math
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pymanopt.optimizers.optimizer import Optimizer, OptimizerResult

from . import _gradient_check, _minimize
from ._charts import has_chart
from ._derivatives import Derivatives, is_given
from ._inputs import Array
from ._own_metric import OwnMetricBfgs
from ._problem import Problem

__all__ = [
    "BFGS",
    "RDRSOM",
    "Auto",
    "BarzilaiBorwein",
    "ConjugateGradient",
    "SteepestDescent",
    "TrustRegions",
    "check_gradient",
]

_REASONS = {
    "converged": "min grad norm reached",
    "max_iterations": "max iterations reached",
    "max_time": "max time reached",
    "stalled": "min step_size reached",
    "numerical_error": "the cost or its derivatives were not finite",
}
# pymanopt's default for `min_gradient_norm`.
_THEIR_TOLERANCE = 1e-6
_BETA_RULES = ["FletcherReeves", "HagerZhang", "HestenesStiefel", "PolakRibiere", "LiuStorey"]


def check_gradient(problem: Any, point: Any = None, *, seed: int = 0) -> _gradient_check.GradientCheck:
    """`rdrsom.check_gradient` for a pymanopt problem, by default at its manifold's random point."""
    point = problem.manifold.random_point() if point is None else point
    own = Derivatives(problem, point)
    return _gradient_check.check(own.as_ours(), own.each("start", point), seed)


def _distance(a: Any, b: Any) -> float:
    if isinstance(a, list | tuple):
        return math.hypot(*map(_distance, a, b))
    return float(np.linalg.norm(a - b))


class _Watcher:
    """Prints and logs each iteration, and says when the run should end."""

    def __init__(self, optimizer: "_Optimizer", derivatives: Derivatives, problem: Problem) -> None:
        self.optimizer = optimizer
        self.derivatives = derivatives
        self.problem = problem
        self.earlier: list[Array] = []
        self.parts: list[Array] = []
        self.cost = math.nan
        self.reason = ""

    def point(self, parts: list[Array]) -> Any:
        return self.derivatives.point(self.problem.point(parts))

    def step_size(self) -> float:
        """How far the last accepted step moved the point's entries."""
        return _distance(self.point(self.earlier), self.point(self.parts)) if self.earlier else math.nan

    def __call__(self, iteration: int, cost: float, gradient_norm: float, parts: list[Array]) -> bool:
        own = self.optimizer
        # A rejected step of trust regions leaves the iterate where it was.
        if cost != self.cost or own._method != "tr":
            self.earlier = self.parts
            self.parts = parts
            self.cost = cost
        # In pymanopt too, a short step does not end trust regions: it may be one inner step on the way to a long one.
        if own._method != "tr" and own._min_step_size > 0 and self.step_size() < own._min_step_size:
            self.reason = "min step_size reached"
        elif self.problem.cost_calls >= own._max_cost_evaluations:
            self.reason = "max cost evals reached"
        own._note(iteration, cost, gradient_norm, lambda: self.point(parts))
        return bool(self.reason)


class _Optimizer(Optimizer):  # type: ignore[misc]
    """pymanopt's stopping arguments, with its defaults.

    Without `min_gradient_norm` a run stops where it has settled, whatever its units, and where precision allows
    not before its gradient norm is pymanopt's default of 1e-6.

    `min_step_size` and `max_cost_evaluations` apply only if given: these methods end by themselves once no step makes
    progress, and pymanopt's own first-order optimizers do not count costs either.
    """

    _method: str

    def __init__(
        self,
        max_time: float = 1000,
        max_iterations: int = 1000,
        min_gradient_norm: float | None = None,
        min_step_size: float | None = None,
        max_cost_evaluations: int | None = None,
        verbosity: int = 2,
        log_verbosity: int = 0,
    ) -> None:
        limits = (max_time, max_iterations, min_gradient_norm, min_step_size or 0.0, max_cost_evaluations or math.inf)
        super().__init__(*limits, verbosity, log_verbosity)
        self._tuning: dict[str, Any] = {}
        self._parameters: dict[str, Any] | None = None
        self._warned: set[str] = set()

    def __repr__(self) -> str:
        return f"{self}(max_iterations={self._max_iterations}, min_gradient_norm={self._min_gradient_norm})"

    def _method_tuning(self) -> dict[str, Any]:
        """The parameters that shape the method's steps."""
        return self._tuning

    def _changed_arguments(self) -> dict[str, Any]:
        """Those of them that are not at their defaults."""
        defaults = type(self)()._method_tuning()
        return {name: value for name, value in self._method_tuning().items() if value != defaults[name]}

    def _ignore(self, **are_given: bool) -> None:
        """Warns, once for each optimizer, of arguments that have no meaning here."""
        if names := [name for name, given in are_given.items() if given and name not in self._warned]:
            self._warned.update(names)
            warnings.warn(f"rdrsom's {self} does not use {', '.join(names)}", stacklevel=3)

    def run(self, problem: Any, *, initial_point: Any = None, reuse_line_searcher: bool = False) -> OptimizerResult:
        """Minimises the problem's cost, from `initial_point` or else from pymanopt's random point."""
        self._ignore(reuse_line_searcher=reuse_line_searcher)
        return self._solve(problem, initial_point, self._tuning)

    def _solve(self, problem: Any, initial_point: Any, tuning: dict[str, Any]) -> OptimizerResult:
        started = time.time()
        start = problem.manifold.random_point() if initial_point is None else initial_point
        if self._method in ("auto", "bfgs") and not has_chart(problem.manifold):
            return self._solve_in_own_metric(problem, start, started)
        own = Derivatives(problem, start)
        wants_hessian = self._method == "tr" or (self._method == "auto" and own.has_given_hessian)
        hessian = own.hessian() if wants_hessian else None
        ours = own.as_ours(hessian)
        watcher = _Watcher(self, own, ours)
        if self._method == "tr" and hessian is None:
            given = {
                name: is_given(getattr(problem, f"_{name}")) for name in ["euclidean_hessian", "riemannian_hessian"]
            }
            self._ignore(**given)
        self._initialize_log(optimizer_parameters=self._parameters)
        if self._verbosity >= 2:
            print(f"{'Iteration':9}  {'Cost':23}  Gradient norm")
        solution = _minimize.solve(
            ours,
            own.each("start", start),
            method=self._method,
            tuning=tuning | {"is_start_random": initial_point is None},
            observer=watcher,
            shows_iterate=True,
            max_time=self._max_time,
            tolerance=self._min_gradient_norm,
            gradient_ceiling=_THEIR_TOLERANCE,
            max_iterations=int(min(self._max_iterations, sys.maxsize)),
        )
        if watcher.reason and solution.status == "interrupted":
            solution = replace(solution, message=f"{watcher.reason} after {solution.iterations} iterations")
        has_tolerance = self._min_gradient_norm is not None
        _minimize.warn_of_doubts(solution, self._method, has_tolerance=has_tolerance, stacklevel=3)
        return self._result(
            replace(solution, point=own.point(solution.point)), started, watcher.reason, watcher.step_size()
        )

    def _solve_in_own_metric(self, problem: Any, start: Any, started: float) -> OptimizerResult:
        self._ignore(min_step_size=self._min_step_size > 0)
        self._initialize_log(optimizer_parameters=self._parameters)
        method = OwnMetricBfgs(problem, start)

        def limit() -> str | None:
            here = method.current
            self._note(method.iterations, here.cost, here.gradient_norm, lambda: here.point)
            limits = {
                "max_iterations": method.iterations >= self._max_iterations,
                "max_time": time.time() - started >= self._max_time,
                "interrupted": method.evaluations >= self._max_cost_evaluations,
            }
            return next((status for status, is_reached in limits.items() if is_reached), None)

        status = method.run(self._min_gradient_norm, _THEIR_TOLERANCE, limit)
        cause = ": no step makes progress; check the gradient and the manifold" if status == "stalled" else ""
        solution = _minimize.Solution(
            point=method.current.point,
            cost=method.current.cost,
            gradient_norm=method.current.gradient_norm,
            status=status,
            time=time.time() - started,
            iterations=method.iterations,
            cost_evaluations=method.evaluations,
            gradient_evaluations=method.evaluations,
            hessian_evaluations=0,
            message=f"{status} after {method.iterations} iterations{cause}",
        )
        _minimize.warn_of_doubts(solution, "bfgs", has_tolerance=self._min_gradient_norm is not None, stacklevel=4)
        return self._result(solution, started, "max cost evals reached", method.step_length)

    def _note(self, iteration: int, cost: float, gradient_norm: float, point: Callable[[], Any]) -> None:
        """Prints and logs an iteration."""
        if self._verbosity >= 2:
            print(f"{iteration:9}  {cost:+.16e}  {gradient_norm:.8e}")
        if self._log_verbosity >= 1:
            self._add_log_entry(iteration=iteration, point=point(), cost=cost, gradient_norm=gradient_norm)

    def _result(
        self, solution: _minimize.Solution, started: float, interruption: str, step_size: float
    ) -> OptimizerResult:
        reason = _REASONS.get(solution.status, interruption)
        criterion = f"Terminated - {reason} after {solution.iterations} iterations, {solution.time:.2f} seconds."
        if solution.status == "stalled":
            criterion += f" It {solution.message}."
        if self._verbosity >= 1:
            print(criterion)
        return self._return_result(
            start_time=started,
            point=solution.point,
            cost=solution.cost,
            iterations=solution.iterations,
            stopping_criterion=criterion,
            cost_evaluations=solution.cost_evaluations,
            step_size=step_size,
            gradient_norm=solution.gradient_norm,
        )


class Auto(_Optimizer):
    """The best choice for most problems. At the end it looks for negative curvature, and so leaves a saddle."""

    _method = "auto"


class RDRSOM(_Optimizer):
    """A cubic-regularised step in the plane of the gradient and the last step. It needs no Hessian."""

    _method = "rdrsom"


class BFGS(_Optimizer):
    """Limited-memory BFGS."""

    _method = "bfgs"


class TrustRegions(_Optimizer):
    """Trust regions with truncated conjugate gradients. Without a Hessian, gradients are differenced."""

    _method = "tr"

    def __init__(
        self,
        miniter: int = 3,
        kappa: float = 0.1,
        theta: float = 1.0,
        rho_prime: float = 0.1,
        use_rand: bool = False,
        rho_regularization: float = 1e3,
        *args: Any,
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        self.miniter = miniter
        self.kappa = kappa
        self.theta = theta
        self.rho_prime = rho_prime
        self.use_rand = use_rand
        self.rho_regularization = rho_regularization
        self._ignore(rho_regularization=rho_regularization != 1e3)

    def run(  # type: ignore[override]
        self,
        problem: Any,
        *,
        initial_point: Any = None,
        mininner: int = 1,
        maxinner: int | None = None,
        Delta_bar: float | None = None,
        Delta0: float | None = None,
    ) -> OptimizerResult:
        """As for the others, with limits on the inner steps, and the largest and the first radius."""
        limits = {
            "min_inner": int(mininner),
            "max_inner": None if maxinner is None else int(maxinner),
            "max_radius": Delta_bar,
            "first_radius": Delta0,
        }
        return self._solve(problem, initial_point, self._method_tuning() | limits)

    def _method_tuning(self) -> dict[str, Any]:
        return {
            "kappa": self.kappa,
            "theta": self.theta,
            "acceptance": self.rho_prime,
            "min_iterations": int(self.miniter),
            "leaves_saddles": bool(self.use_rand),
        }


class ConjugateGradient(_Optimizer):
    """Nonlinear conjugate gradients, with a line search of their own."""

    _method = "cg"

    def __init__(
        self,
        beta_rule: str = "HestenesStiefel",
        orth_value: float = math.inf,
        line_searcher: Any = None,
        *args: Any,
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        if beta_rule not in _BETA_RULES:
            raise ValueError(f"Invalid beta rule {beta_rule!r}; it is one of {', '.join(_BETA_RULES)}")
        self._tuning = {"beta_rule": beta_rule, "restart_threshold": orth_value}
        self._parameters = {"beta_rule": beta_rule, "orth_value": orth_value, "line_searcher": line_searcher}
        self.line_searcher = None
        self._ignore(line_searcher=line_searcher is not None)


class SteepestDescent(_Optimizer):
    """Steepest descent, with the line search of conjugate gradients."""

    _method = "sd"

    def __init__(self, line_searcher: Any = None, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._parameters = {"line_searcher": line_searcher}
        self.line_searcher = None
        self._ignore(line_searcher=line_searcher is not None)


class BarzilaiBorwein(_Optimizer):
    """Barzilai-Borwein steps with a non-monotone line search."""

    _method = "bb"
