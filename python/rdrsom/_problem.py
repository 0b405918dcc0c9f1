"""A user's functions, as the native side calls them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._inputs import Array, reals
from .manifolds import Manifold, _Complex

Function = Callable[[Any], Any]
Operator = Callable[[Any, Any], Any]


def each_array(change: Function, value: Any) -> Any:
    """Changes an array, or each array of a product's list."""
    return [each_array(change, part) for part in value] if isinstance(value, list) else change(value)


def _entries(matrix: Any, manifold: Manifold) -> dict[str, Any]:
    """A sparse or dense preconditioner, as the native side takes it."""
    if len(manifold._factors) > 1 or not manifold._charts().is_linear or isinstance(manifold, _Complex):
        raise ValueError(f"on {manifold!r} a preconditioner must be a function, and not a matrix")
    shape = np.shape(matrix)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"the preconditioner must be a function or a square matrix, and has the shape {shape}")
    if hasattr(matrix, "tocoo"):
        listed = matrix.tocoo()
        rows = listed.row
        cols = listed.col
        values = listed.data
    else:
        dense = reals(matrix, "the preconditioner")
        rows, cols = np.nonzero(dense)
        values = dense[rows, cols]
    indices = {"rows": rows.astype(np.uintp), "cols": cols.astype(np.uintp)}
    return {"size": shape[0], **indices, "values": reals(values, "the preconditioner")}


class Problem:
    """Converts points and derivatives, turns a maximum into a minimum, and counts the calls."""

    def __init__(
        self,
        manifold: Manifold,
        cost: Function,
        gradient: Function | None = None,
        hessian: Operator | None = None,
        preconditioner: Any = None,
        *,
        maximize: bool = False,
    ) -> None:
        if not isinstance(manifold, Manifold):
            raise ValueError(f"expected one of rdrsom.manifolds, not {manifold!r}; for pymanopt's, see rdrsom.pymanopt")
        self.manifold = manifold
        self.cost = cost
        self.gradient = gradient
        self.hessian = hessian
        is_matrix = preconditioner is not None and not callable(preconditioner)
        self.preconditioner: Operator | None = None if is_matrix else preconditioner
        self.matrix = _entries(preconditioner, manifold) if is_matrix else None
        self.sign = -1.0 if maximize else 1.0
        self.cost_calls = 0
        self.gradient_calls = 0
        charts = manifold._charts()
        self._each = None if charts.is_linear else charts.each

    def point(self, parts: list[Array]) -> Any:
        x = self.manifold._join(parts)
        return x if self._each is None else self._each("point", x)

    def parts(self, point: Any, what: str) -> list[Array]:
        if self._each is not None:
            point = self._each("start", self._shaped(point, what))
        return self.manifold._split(point, what)

    def _shaped(self, value: Any, what: str) -> Any:
        """The value as NumPy's arrays, if it has the manifold's shape."""
        return self.manifold._join(self.manifold._split(value, what))

    def _signed(self, derivative: Any, what: str) -> list[Array]:
        parts = self.manifold._split(derivative, what)
        return parts if self.sign > 0 else [-part for part in parts]

    def _in_our_entries(self, parts: list[Array], point: Any, gradient: Any) -> Any:
        if self._each is None:
            return gradient
        return self._each("gradient", self.manifold._join(parts), point, self._shaped(gradient, "the gradient"))

    def _gradient_parts(self, parts: list[Array], point: Any, gradient: Any) -> list[Array]:
        return self._signed(self._in_our_entries(parts, point, gradient), "the gradient")

    def both(self, point: Any) -> tuple[Any, Any]:
        """The cost and the gradient as the user gives them."""
        self.cost_calls += 1
        self.gradient_calls += 1
        both = self.cost(point) if self.gradient is None else (self.cost(point), self.gradient(point))
        if not isinstance(both, tuple | list) or len(both) != 2:
            raise ValueError("without a gradient, the cost must return the pair of its value and its gradient")
        return both[0], both[1]

    def _only_gradient(self, point: Any) -> Any:
        if self.gradient is None:
            return self.both(point)[1]
        self.gradient_calls += 1
        return self.gradient(point)

    def _cost_and_gradient(self, parts: list[Array]) -> tuple[float, list[Array]]:
        point = self.point(parts)
        cost, gradient = self.both(point)
        value = cost if isinstance(cost, float) else reals(cost, "the cost").item()
        return self.sign * value, self._gradient_parts(parts, point, gradient)

    def _gradient(self, parts: list[Array]) -> list[Array]:
        point = self.point(parts)
        return self._gradient_parts(parts, point, self._only_gradient(point))

    def _hessian(self, parts: list[Array], vector: list[Array]) -> list[Array]:
        assert self.hessian is not None
        x = self.manifold._join(parts)
        dx = self.manifold._join(vector)
        if self._each is None:
            return self._signed(self.hessian(x, dx), "the Hessian's product")
        point = self._each("point", x)
        product = self._shaped(self.hessian(point, self._each("velocity", x, point, dx)), "the Hessian's product")
        gradient = self._shaped(self._only_gradient(point), "the gradient")
        return self._signed(self._each("hessian", x, point, dx, gradient, product), "the Hessian's product")

    def _precondition(self, parts: list[Array], vector: list[Array]) -> list[Array]:
        what = "the preconditioner's result"
        x = self.manifold._join(parts)
        tangent = self.manifold._join(vector)
        if self.preconditioner is None:
            return self.manifold._split(self.manifold._precondition(tangent), what)
        if self._each is None:
            return self.manifold._split(self.preconditioner(x, tangent), what)
        point = self._each("point", x)
        result = self._shaped(self.preconditioner(point, self._each("their_tangent", x, point, tangent)), what)
        return self.manifold._split(self._each("our_tangent", x, point, result), what)

    def request(self, **settings: Any) -> dict[str, Any]:
        """The problem as the native side takes it, with these settings in place of the defaults."""
        is_preconditioned = self.preconditioner is not None or (
            self.manifold._has_preconditioner and self.matrix is None
        )
        return {
            "factors": self.manifold._factors,
            "cost_and_gradient": self._cost_and_gradient,
            "gradient": None if self.gradient is None else self._gradient,
            "hessian": None if self.hessian is None else self._hessian,
            "preconditioner": self._precondition if is_preconditioned else None,
            "matrix": self.matrix,
            "maps": [],
            "entry_limits": None,
            "observer": None,
            "shows_iterate": False,
            "method": "auto",
            "tolerance": None,
            "gradient_ceiling": None,
            "max_iterations": 0,
            "max_time": None,
            "seed": 0,
            **settings,
            "tuning": {"min_inner": 1, **settings.get("tuning", {})},
        }

    def conditions(self, reply: dict[str, Any] | None) -> dict[str, Any]:
        """The fields of a solution that only constraints give."""
        return {}

    def with_changed_gradient(self, change: Function) -> "Problem":
        """The same cost, with each array of its gradient changed. Its calls count as this problem's."""

        def both(point: Any) -> tuple[Any, Any]:
            cost, gradient = self.both(point)
            return cost, each_array(lambda part: change(np.asarray(part)), self._shaped(gradient, "the gradient"))

        return Problem(self.manifold, both)
