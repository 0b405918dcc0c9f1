"""A task of the benchmark suite, for a solver that `--external` or `rdrsom.bench` runs."""

import functools
import math
import os
import sys
from typing import Any

import numpy as np

from . import _native
from ._inputs import Array, Path, count, no_result, reals


class Task:
    """A cost on a manifold, on the suite's kernels. It counts its evaluations, and `finish` reports them.

    Points and tangent vectors are arrays shaped like `start`. Gradients and Hessians are Riemannian. The cost and the
    gradient at one point are one evaluation, in whichever order they are asked for.

    Args:
        folder: By default the program's last argument, which is where `--external` puts it.
    """

    def __init__(self, folder: Path | None = None) -> None:
        if folder is None and len(sys.argv) < 2:
            raise ValueError("expected a task folder as the last argument; run this with rdrsom's --external")
        self._open(_native.Task(os.fspath(sys.argv[-1] if folder is None else folder)))

    def _open(self, native: _native.Task) -> None:
        self._native = native
        self._answer: Any = None
        self.has_hessian = True
        """If not, `hessian` differences two gradients."""
        self.start = self._native.start()
        facts = self._native.facts()
        self.problem: str = facts["problem"]
        self.tolerance: float = facts["tolerance"]
        self.max_iterations: int = facts["max_iterations"]
        self.max_time: float | None = facts["max_time"]
        self.max_evaluations: int | None = facts["max_evaluations"]
        self.retraction_order: int = facts["retraction_order"]
        """2 if the Hessian is the cost's second derivative along `retract`, and otherwise 1."""
        self.dimension: int = facts["dimension"]
        self.typical_distance: float = facts["typical_distance"]
        self.has_preconditioner: bool = facts["has_preconditioner"]
        self.has_constraints: bool = facts["has_constraints"]
        """Whether there are `limits`. The cost and its derivatives leave them out."""
        self.seed: int = facts["seed"]
        """For a method that draws random numbers."""
        self._time_until_stopped: float | None = facts["time_until_stopped"]

    def cost(self, x: Any) -> float:
        return self._native.cost(reals(x, "the point"))

    def gradient(self, x: Any) -> Array:
        return self.cost_and_gradient(x)[1]

    def cost_and_gradient(self, x: Any) -> tuple[float, Array]:
        return self._native.cost_and_gradient(reals(x, "the point"))

    def hessian(self, x: Any, v: Any) -> Array:
        """The Hessian at `x`, applied to the tangent `v`."""
        return self._native.hessian(reals(x, "the point"), reals(v, "the vector"))

    def project(self, x: Any, v: Any) -> Array:
        """The part of `v` that is tangent at `x`."""
        return self._native.project(reals(x, "the point"), reals(v, "the vector"))

    def retract(self, x: Any, v: Any, *, order: int = 1) -> Array:
        """The point that the tangent step `v` leads to, by a retraction of at least this order, 1 or 2."""
        if order not in (1, 2):
            raise ValueError(f"a retraction's order is 1 or 2, not {order!r}")
        if order > self.retraction_order:
            return self._operate("retract_to_second_order", x, v)
        return self._native.retract(reals(x, "the point"), reals(v, "the vector"))

    def _operate(self, name: str, *operands: Any) -> Array:
        result = self._native.operate(name, [reals(operand, "a point or a vector") for operand in operands])
        if result is None:
            raise no_result(name, has_formula=name == "inverse_retraction" or (name == "log" and self.has_log))
        return result

    @functools.cached_property
    def has_exp(self) -> bool:
        return self._native.formulas()[0]

    @functools.cached_property
    def has_log(self) -> bool:
        """Whether `log` and `distance` have formulas here. If not, they raise `NotImplementedError`."""
        return self._native.formulas()[1]

    def exp(self, x: Any, v: Any) -> Array:
        """The end of the geodesic from `x` whose velocity is `v`."""
        return self._operate("exp", x, v)

    def log(self, x: Any, y: Any) -> Array:
        """The shortest tangent vector at `x` whose `exp` is `y`."""
        return self._operate("log", x, y)

    def distance(self, x: Any, y: Any) -> float:
        return self.norm(self.log(x, y))

    def inverse_retraction(self, x: Any, y: Any) -> Array:
        """The tangent vector at `x` that `retract` takes to `y`. Every manifold has it, for points that are near."""
        return self._operate("inverse_retraction", x, y)

    def transport(self, x: Any, y: Any, v: Any) -> Array:
        """Carries the tangent `v` from `x` to `y`: in parallel where there is a formula, or else by projection."""
        return self._operate("transport", x, y, v)

    def random_point(self) -> Array:
        """Another point at each call. The run's seed fixes them all."""
        return self._operate("random_point")

    def random_tangent(self, x: Any) -> Array:
        """The same for a tangent vector of norm 1."""
        return self._operate("random_tangent", x)

    def euclidean_gradient(self, x: Any) -> Array:
        """The cost's gradient in the entries of `x`, which may lie off the manifold."""
        return self._operate("euclidean_gradient", x)

    def precondition(self, x: Any, v: Any) -> Array:
        """The problem's preconditioner on the tangent `v`, which stays as it is where there is none."""
        return self._native.precondition(reals(x, "the point"), reals(v, "the vector"))

    @functools.cached_property
    def limits(self) -> tuple[Array, Array, Array]:
        """For each value of the constraints: its lower limit, its upper one, and its size's weight in the cost."""
        lower, upper, weights = np.reshape(self._native.limits(), (-1, 3)).T
        return lower, upper, weights

    def constraint_values(self, x: Any) -> Array:
        return self._native.constraint_values(reals(x, "the point"), None)

    def jacobian_product(self, x: Any, v: Any) -> Array:
        """How those values change as the entries of `x` move along `v`."""
        return self._native.constraint_values(reals(x, "the point"), reals(v, "the vector"))

    def jacobian_transpose_product(self, x: Any, weights: Any) -> Array:
        """The Euclidean gradient of the values' weighted sum."""
        return self._native.jacobian_transpose_product(reals(x, "the point"), reals(weights, "the weights").ravel())

    def prox(self, values: Any, step: float) -> Array:
        """Shrinks each value by `step` times its weight, and moves it within its limits. The shape stays."""
        given = reals(values, "the values")
        return self._native.prox(given.ravel(), step).reshape(given.shape)

    @staticmethod
    def inner(u: Any, v: Any) -> float:
        # BLAS would start threads of its own, which then spin against the kernels'.
        return float(np.einsum("ij,ij->", u, v))

    def norm(self, v: Any) -> float:
        return math.sqrt(self.inner(v, v))

    def is_done(self, gradient_norm: float, iterations: int) -> bool:
        """Whether the tolerance is met, or a limit is reached."""
        return self._native.is_done(gradient_norm, iterations)

    def finish(self, x: Any, iterations: int) -> None:
        """Writes the answer, with the time since the task was opened and the evaluations that were made."""
        self._native.finish(reals(x, "the point"), count(iterations, "iterations"))
        self._answer = x

    def skip(self, reason: str) -> None:
        """Declines the problem, in place of an answer. The run is shown as skipped, with this reason."""
        self._native.skip(reason)
        self._answer = self.start

    def pymanopt_problem(self) -> Any:
        """The task as a `pymanopt.Problem`. Run it with `initial_point=task.start`."""
        from ._task_problem import problem_of

        return problem_of(self)
