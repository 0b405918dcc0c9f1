"""The test of a gradient, and the names of the usual mistakes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._constrained import problem_of
from ._inputs import Array, count
from ._problem import Function, Problem
from .manifolds import Manifold


@dataclass(frozen=True)
class GradientCheck:
    """Whether a gradient matches its cost. It is true if it `passed`."""

    slope: float
    """The order of the Taylor remainder: 2 or more for a right gradient, and 1 for a wrong one."""
    passed: bool
    message: str
    """What is wrong, as far as the test can tell."""

    def __bool__(self) -> bool:
        return self.passed


def _transposed(array: Any) -> Any:
    return array.swapaxes(-1, -2) if array.ndim > 1 and array.shape[-1] == array.shape[-2] else array


_SLIPS: list[tuple[Function, str]] = [
    (np.conj, "the gradient is the conjugate of the right one, as jax.grad gives it: apply conj"),
    (_transposed, "the gradient is the transpose of the right one"),
    (lambda array: _transposed(array).conj(), "the gradient is the conjugate transpose of the right one"),
]


def explained(problem: Problem, mistake: dict[str, Any], parts: list[Array] | None, seed: int) -> str:
    """The native side knows nothing of complex numbers or of the arrays' shapes, so slips in those are tried here."""
    if mistake["is_unexplained"]:
        for change, slip in _SLIPS:
            _, passed, left = _native.check_gradient(problem.with_changed_gradient(change).request(seed=seed), parts)
            if passed:
                return slip
            if left is not None and not left["is_unexplained"]:
                return f"{slip}. After that, {left['text']}"
    return str(mistake["text"])


def check(problem: Problem, point: Any, seed: int) -> GradientCheck:
    parts = None if point is None else problem.parts(point, "the point")
    slope, passed, mistake = _native.check_gradient(problem.request(seed=count(seed, "seed")), parts)
    if mistake is not None:
        return GradientCheck(slope, passed, explained(problem, mistake, parts, seed))
    message = "the gradient matches the cost" if passed else "the cost or its gradient is not finite near the point"
    return GradientCheck(slope, passed, message)


def check_gradient(
    manifold: Manifold,
    cost: Function,
    gradient: Function | None = None,
    point: Any = None,
    *,
    seed: int = 0,
    constraints: Any = (),
) -> GradientCheck:
    """Checks the gradient, and any constraints' Jacobians, at `point` or a random one. The rest is as in `minimize`."""
    problem = problem_of(manifold, cost, gradient, bounds=None, constraints=constraints, l1=None, start=point)
    return check(problem, point, seed)
