"""A pymanopt problem's functions, on our manifold."""

from typing import Any

import numpy as np
from pymanopt import manifolds as theirs

from . import manifolds as ours
from ._chart import Charts
from ._charts import chart_of
from ._one_pass import one_pass
from ._problem import Function, Operator, Problem


def is_given(function: Any) -> bool:
    """pymanopt fills in what the user left out, with functions of its own."""
    made_by_pymanopt = ("Problem.__init__.", "Problem.riemannian_hessian.", "Problem.riemannian_gradient.")
    return function is not None and not getattr(function, "__qualname__", "").startswith(made_by_pymanopt)


def is_single(point: Any) -> bool:
    if isinstance(point, list | tuple):
        return any(map(is_single, point))
    return getattr(point, "dtype", None) in (np.float32, np.complex64)


def narrowed(value: Any, like: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.astype(np.complex64 if np.iscomplexobj(value) else np.float32) if is_single(like) else value
    parts = list(map(narrowed, value, like))
    # A fixed-rank point is a named tuple.
    return type(value)(*parts) if isinstance(value, tuple) else type(value)(parts)


class Derivatives:
    """A Riemannian gradient passes for a Euclidean one that has no normal part, and its Hessian likewise."""

    def __init__(self, problem: Any, start: Any = None) -> None:
        self.problem = problem
        self.is_product = type(problem.manifold) is theirs.Product
        self.charts = [chart_of(own) for own in (problem.manifold.manifolds if self.is_product else [problem.manifold])]
        own = [chart.manifold for chart in self.charts]
        self.manifold = ours.Product(*own) if self.is_product else own[0]
        self.is_linear = all(chart.is_linear for chart in self.charts)
        self.is_riemannian = is_given(problem._riemannian_gradient) or (
            self.is_linear and is_given(problem._riemannian_hessian)
        )
        self.each = Charts(self.charts, is_product=self.is_product).each
        self.start = start
        self.is_single = is_single(start)
        self.latest: tuple[Any, Any] = (None, None)
        """Our point and theirs at the latest cost, which the gradient there shares."""
        self.kept: tuple[Any, Any] | None = None
        self.has_given_hessian = is_given(problem._euclidean_hessian) or is_given(problem._riemannian_hessian)
        """A back end may fail to form one that the user did not write, and only when it is first called."""

    def point(self, x: Any) -> Any:
        return self.narrowed(self.each("point", x))

    def narrowed(self, value: Any) -> Any:
        """A point or a vector of theirs, in the precision of the start."""
        return narrowed(value, self.start) if self.is_single else value

    def their_tangent(self, x: Any, point: Any, tangent: Any) -> Any:
        converted = self.narrowed(self.each("their_tangent", x, point, tangent))
        # Users' functions may do arithmetic on a product's tangent, as pymanopt's own list allows.
        return theirs.product._ProductTangentVector(converted) if self.is_product else converted

    def cost(self, x: Any) -> Any:
        self.latest = x, self.point(x)
        return np.real_if_close(self.problem.cost(self.latest[1]))

    def gradient(self, x: Any) -> Any:
        point = self.latest[1] if x is self.latest[0] else self.point(x)
        if self.is_riemannian:
            return self.each("lowered", x, point, self.problem.riemannian_gradient(point))
        return self.each("gradient", x, point, self.problem.euclidean_gradient(point))

    def functions(self) -> tuple[Function, Function | None]:
        """The cost and the gradient, or one function for both where the back end has them from one pass."""
        theirs_at = None if self.is_riemannian else one_pass(self.problem)
        if theirs_at is None:
            return self.cost, self.gradient

        def both(x: Any) -> tuple[Any, Any]:
            point = self.point(x)
            cost, gradient = theirs_at(point)
            return np.real_if_close(cost), self.each("gradient", x, point, gradient)

        return both, None

    def as_ours(self, hessian: Operator | None = None) -> Problem:
        return Problem(self.manifold, *self.functions(), hessian, self.preconditioner())

    def can_form(self, derivative: str) -> bool:
        try:
            return getattr(self.problem, derivative) is not None
        except NotImplementedError:
            return False

    def gradient_at(self, point: Any) -> Any:
        """Their Euclidean gradient, which all the Hessian's products at one point share."""
        parts = point if self.is_product else [point]
        if self.kept is None or not all(map(np.array_equal, parts, self.kept[0])):
            self.kept = parts, self.problem.euclidean_gradient(point)
        return self.kept[1]

    def on_tangents(self, function: Operator) -> Operator:
        def converted(x: Any, tangent: Any) -> Any:
            point = self.point(x)
            return self.each("our_tangent", x, point, function(point, self.their_tangent(x, point, tangent)))

        return converted

    def euclidean_hessian(self, x: Any, dx: Any) -> Any:
        point = self.point(x)
        # pymanopt embeds a rotation's tangent before this call, but not inside a product.
        vector = self.each("their_tangent" if self.is_linear and not self.is_product else "velocity", x, point, dx)
        product = self.problem.euclidean_hessian(point, self.narrowed(vector))
        return self.each("hessian", x, point, dx, product if self.is_linear else self.gradient_at(point), product)

    def hessian(self) -> Operator | None:
        """None where gradients must be differenced."""
        if is_given(self.problem._riemannian_hessian):
            return self.on_tangents(self.problem.riemannian_hessian) if self.is_linear else None
        if not all(chart.has_hessian for chart in self.charts) or not self.can_form("euclidean_hessian"):
            return None
        is_flat = all(isinstance(chart.manifold, ours.Euclidean | ours.ComplexEuclidean) for chart in self.charts)
        if not self.is_riemannian or (is_flat and self.is_linear):
            return self.euclidean_hessian
        # The curvature's share needs the normal part of the gradient, which a Riemannian one has lost.
        if self.can_form("euclidean_gradient"):
            return self.on_tangents(self.problem.riemannian_hessian) if self.is_linear else self.euclidean_hessian
        return None

    def preconditioner(self) -> Operator | None:
        given = self.problem.preconditioner
        return self.on_tangents(given) if is_given(given) else None
