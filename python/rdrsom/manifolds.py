"""The manifolds of `rdrsom.minimize`. A point is an array of the manifold's shape, or on a product a list of them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from ._inputs import Array, count, reals

__all__ = [
    "Euclidean",
    "GeneralizedStiefel",
    "Grassmann",
    "Manifold",
    "Oblique",
    "Product",
    "Rotations",
    "Sphere",
    "Stiefel",
]


class Manifold:
    """What the manifolds share. Their geometry is native, so this is not for subclassing."""

    shape: tuple[int, ...]

    def __init__(self, kind: str, sizes: Sequence[int], shape: Sequence[int], cols: int, times_b: Any = None) -> None:
        self.shape = tuple(count(size, "a size", 1) for size in shape)
        self._factors: list[Any] = [(kind, list(sizes), times_b)]
        self._cols = cols

    def __repr__(self) -> str:
        return f"{type(self).__name__}(shape={self.shape})"

    def _split(self, point: Any, what: str) -> list[Array]:
        """A point or a vector as the native side takes it: one matrix for each factor."""
        array = reals(point, what)
        if array.shape != self.shape:
            raise ValueError(f"{what} has the shape {array.shape}, but the manifold's is {self.shape}")
        return list(array.reshape(len(self._factors), -1, self._cols))

    def _join(self, parts: list[Array]) -> Any:
        return (parts[0] if len(parts) == 1 else reals(parts, "a point")).reshape(self.shape)


def _stacked(blocks: int | None, *shape: int) -> tuple[int, ...]:
    return shape if blocks is None else (blocks, *shape)


class Euclidean(Manifold):
    """All arrays of one shape."""

    def __init__(self, *shape: int) -> None:
        super().__init__("euclidean", [1, math.prod(shape)], shape, math.prod(shape))


class Sphere(Manifold):
    """The arrays of one shape whose norm is 1."""

    def __init__(self, *shape: int) -> None:
        super().__init__("sphere", [1, math.prod(shape)], shape, math.prod(shape))


class Oblique(Manifold):
    """Matrices whose *rows* have unit length."""

    def __init__(self, rows: int, cols: int) -> None:
        super().__init__("oblique", [rows, cols], (rows, cols), cols)


class Stiefel(Manifold):
    """Matrices with orthonormal columns, or a stack of `count` of them."""

    def __init__(self, rows: int, cols: int, count: int | None = None) -> None:
        super().__init__("stiefel", [count or 1, rows, cols], _stacked(count, rows, cols), cols)


class Grassmann(Manifold):
    """Subspaces, each as an orthonormal basis on whose choice the cost must not depend; or a stack of `count`."""

    def __init__(self, rows: int, cols: int, count: int | None = None) -> None:
        super().__init__("grassmann", [rows, cols], _stacked(count, rows, cols), cols)
        self._factors *= count or 1


class Rotations(Manifold):
    """Rotation matrices, or a stack of `count` of them."""

    def __init__(self, dimension: int, count: int | None = None) -> None:
        super().__init__("rotations", [count or 1, dimension], _stacked(count, dimension, dimension), dimension)


class GeneralizedStiefel(Manifold):
    """Matrices with `X.T @ b @ X = I`, for a symmetric positive definite array, sparse matrix or operator `b`."""

    def __init__(self, b: Any, cols: int) -> None:
        if len(getattr(b, "shape", ())) != 2 or b.shape[0] != b.shape[1]:
            raise ValueError("b must be a square matrix")
        times_b: Callable[[Array], Array] = lambda x: reals(b @ x, "b")  # noqa: E731
        super().__init__("generalized_stiefel", [b.shape[0], cols], (b.shape[0], cols), cols, times_b)


class Product(Manifold):
    """Several manifolds at once."""

    def __init__(self, *manifolds: Manifold) -> None:
        if not manifolds or not all(isinstance(manifold, Manifold) for manifold in manifolds):
            raise ValueError("a product takes one or more manifolds as its arguments")
        self.manifolds, self.shape = manifolds, (len(manifolds),)
        self._factors = [factor for manifold in manifolds for factor in manifold._factors]

    def __repr__(self) -> str:
        return f"Product{self.manifolds}"

    def _split(self, point: Any, what: str) -> list[Array]:
        if not isinstance(point, list | tuple) or len(point) != len(self.manifolds):
            raise ValueError(f"{what} must be a list of {len(self.manifolds)} arrays")
        return [part for own, array in zip(self.manifolds, point, strict=True) for part in own._split(array, what)]

    def _join(self, parts: list[Array]) -> Any:
        remaining = iter(parts)
        return [manifold._join([next(remaining) for _ in manifold._factors]) for manifold in self.manifolds]
