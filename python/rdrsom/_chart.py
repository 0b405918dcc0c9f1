"""Maps between the arrays that a solver holds and those that a user's functions take.

Throughout, `x` is the solver's point and `point` is the user's. Every chart keeps the metric, so gradient norms agree.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


def adjoint(array: Any) -> Any:
    return array.conj().swapaxes(-1, -2)


def same(array: Any) -> Any:
    return array


class Chart:
    """A linear map `forward` from our arrays to theirs, with its adjoint `backward`."""

    is_linear = True
    has_hessian = True

    def __init__(
        self,
        manifold: Any,
        forward: Callable[[Any], Any] = same,
        backward: Callable[[Any], Any] | None = None,
    ) -> None:
        self.manifold = manifold
        self.forward = forward
        self.backward = backward or forward

    def point(self, x: Any) -> Any:
        return self.forward(x)

    def start(self, point: Any) -> Any:
        return self.backward(np.asarray(point))

    def velocity(self, x: Any, point: Any, dx: Any) -> Any:
        return self.forward(dx)

    def our_velocity(self, x: Any, velocity: Any) -> Any:
        return self.backward(np.asarray(velocity))

    def gradient(self, x: Any, point: Any, gradient: Any) -> Any:
        """Our Euclidean gradient from theirs."""
        return self.backward(np.asarray(gradient))

    def hessian(self, x: Any, point: Any, dx: Any, gradient: Any, product: Any) -> Any:
        """Our Euclidean Hessian's product from theirs, by the chain rule."""
        return self.gradient(x, point, product)

    def their_tangent(self, x: Any, point: Any, tangent: Any) -> Any:
        return self.velocity(x, point, tangent)

    def our_tangent(self, x: Any, point: Any, tangent: Any) -> Any:
        return self.gradient(x, point, tangent)

    def lowered(self, x: Any, point: Any, tangent: Any) -> Any:
        """A Euclidean gradient of ours that gives this Riemannian gradient of theirs."""
        return self.our_tangent(x, point, tangent)


class SquareRoot(Chart):
    """A positive definite matrix `LLᴴ` as `L`, and its tangent `LSLᴴ` as `S`."""

    is_linear = False

    def point(self, x: Any) -> Any:
        return self.velocity(x, None, x) / 2

    def start(self, point: Any) -> Any:
        point = np.asarray(point)
        if point.shape != self.manifold.shape:
            raise ValueError(f"the start has the shape {point.shape}, but the manifold's is {self.manifold.shape}")
        if np.abs(point - adjoint(point)).max() > 1e-5 * np.abs(point).max():
            raise ValueError("the start must be a symmetric matrix, and not its factor")
        try:
            return np.linalg.cholesky(point)
        except np.linalg.LinAlgError:
            raise ValueError("the start must be positive definite") from None

    def velocity(self, x: Any, point: Any, dx: Any) -> Any:
        half = dx @ adjoint(x)
        return half + adjoint(half)

    def our_velocity(self, x: Any, velocity: Any) -> Any:
        return adjoint(np.linalg.solve(x, velocity)) / 2

    def gradient(self, x: Any, point: Any, gradient: Any) -> Any:
        return (gradient + adjoint(gradient)) @ x

    def hessian(self, x: Any, point: Any, dx: Any, gradient: Any, product: Any) -> Any:
        return self.gradient(x, point, product) + self.gradient(dx, point, gradient)

    def their_tangent(self, x: Any, point: Any, tangent: Any) -> Any:
        return x @ tangent @ adjoint(x)

    def our_tangent(self, x: Any, point: Any, tangent: Any) -> Any:
        return np.linalg.solve(x, adjoint(np.linalg.solve(x, tangent)))

    def lowered(self, x: Any, point: Any, tangent: Any) -> Any:
        return 2 * np.linalg.solve(adjoint(x), self.our_tangent(x, point, tangent))


class Charts:
    """The charts of a product's factors, or that of a manifold which is no product."""

    def __init__(self, charts: Sequence[Any], *, is_product: bool) -> None:
        self.charts = charts
        self.is_product = is_product
        self.is_linear: bool = all(chart.is_linear for chart in charts)

    def each(self, method: str, *arguments: Any) -> Any:
        """Calls a method of each factor's chart."""
        if not self.is_product:
            return getattr(self.charts[0], method)(*arguments)
        return [
            chart.each(method, *row) if isinstance(chart, Charts) else getattr(chart, method)(*row)
            for chart, *row in zip(self.charts, *arguments, strict=True)
        ]
