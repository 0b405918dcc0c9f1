"""A task of the benchmark suite, for a solver that `--external` or `rdrsom.bench` runs."""

import math
import os
import sys
from typing import Any

import numpy as np

from . import _native
from ._inputs import Array, Path, count, reals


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
        self.dimension: int = facts["dimension"]
        self.typical_distance: float = facts["typical_distance"]
        self.has_preconditioner: bool = facts["has_preconditioner"]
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
        """The part of `v` that is tangent at `x`. This also transports a vector there."""
        return self._native.project(reals(x, "the point"), reals(v, "the vector"))

    def retract(self, x: Any, v: Any) -> Array:
        """The point that the tangent step `v` leads to."""
        return self._native.retract(reals(x, "the point"), reals(v, "the vector"))

    def precondition(self, x: Any, v: Any) -> Array:
        """The problem's preconditioner on the tangent `v`, which stays as it is where there is none."""
        return self._native.precondition(reals(x, "the point"), reals(v, "the vector"))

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
