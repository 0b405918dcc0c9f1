"""The manifolds of `rdrsom.minimize`. A point is an array of the manifold's shape, or on a product a list of them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _native
from ._chart import Chart, Charts, SquareRoot
from ._inputs import Array, count, no_result, reals

__all__ = [
    "ComplexCircle",
    "ComplexEuclidean",
    "ComplexGrassmann",
    "ComplexStiefel",
    "Euclidean",
    "FixedRank",
    "GeneralizedStiefel",
    "Grassmann",
    "HermitianPositiveDefiniteFactor",
    "HermitianPositiveDefiniteMatrix",
    "Manifold",
    "Oblique",
    "PoincareBall",
    "PositiveDefiniteFactor",
    "Product",
    "Rotations",
    "Simplex",
    "Sphere",
    "Stiefel",
    "SymmetricPositiveDefinite",
    "Unitary",
]


class Manifold:
    """What the manifolds share. Their geometry is native, so this is not for subclassing.

    A tangent vector is the velocity of a point's entries, and has the point's shape.
    """

    shape: tuple[int, ...]
    _has_preconditioner = False

    def __init__(self, kind: str, sizes: Sequence[int], shape: Sequence[int], cols: int, times_b: Any = None) -> None:
        self.shape = tuple(count(size, "a size", 1) for size in shape)
        self._factors: list[Any] = [{"kind": kind, "sizes": list(sizes), "times_b": times_b}]
        self._cols = cols

    def __repr__(self) -> str:
        return f"{type(self).__name__}(shape={self.shape})"

    def random_point(self, seed: int = 0) -> Any:
        return self._reached("random_point", [], count(seed, "seed"))

    def random_tangent(self, x: Any, seed: int = 0) -> Any:
        """A tangent vector of length 1."""
        held = self._held(x)
        return self._velocity(held, self._operate("random_tangent", [held], count(seed, "seed"))[0])

    def exp(self, x: Any, v: Any) -> Any:
        """The end of the geodesic from `x` whose velocity is `v`. Without a formula, `NotImplementedError`."""
        held = self._held(x)
        return self._reached("exp", [held, self._held_velocity(held, v)])

    def retract(self, x: Any, v: Any) -> Any:
        """The solvers' cheaper stand-in for `exp`."""
        held = self._held(x)
        return self._reached("retract", [held, self._held_velocity(held, v)])

    def log(self, x: Any, y: Any) -> Any:
        """The shortest tangent vector at `x` whose `exp` is `y`. Without a formula, `NotImplementedError`."""
        held = self._held(x)
        return self._velocity(held, self._operate("log", [held, self._held(y)])[0])

    def inverse_retraction(self, x: Any, y: Any) -> Any:
        held = self._held(x)
        return self._velocity(held, self._operate("inverse_retraction", [held, self._held(y)])[0])

    def distance(self, x: Any, y: Any) -> float:
        return self._operate("log", [self._held(x), self._held(y)])[1]

    def transport(self, x: Any, y: Any, v: Any) -> Any:
        """Carries the tangent `v` from `x` to `y`."""
        start = self._held(x)
        end = self._held(y)
        return self._velocity(end, self._operate("transport", [start, end, self._held_velocity(start, v)])[0])

    def _held(self, point: Any) -> Any:
        """A user's point, as the solver holds it."""
        return self._charts().each("start", self._join(self._split(point, "the point")))

    def _held_velocity(self, held: Any, velocity: Any) -> Any:
        return self._charts().each("our_velocity", held, self._join(self._split(velocity, "the vector")))

    def _velocity(self, held: Any, own: Any) -> Any:
        return self._charts().each("velocity", held, held, own)

    def _reached(self, name: str, operands: list[Any], seed: int = 0) -> Any:
        return self._charts().each("point", self._operate(name, operands, seed)[0])

    def _operate(self, name: str, operands: list[Any], seed: int = 0) -> tuple[Any, float]:
        """The result, and its length if it is a vector."""
        parts = [self._split(operand, "a point or a vector") for operand in operands]
        result = _native.operate(self._factors, name, parts, seed)
        if result is None:
            has_formula = name != "exp" and _native.operate(self._factors, name, [parts[0]] * 2, 0) is not None
            raise no_result(name, has_formula=has_formula)
        return self._join(result[0]), result[1]

    def _split(self, point: Any, what: str) -> list[Array]:
        """A point or a vector as the native side takes it: one matrix for each factor."""
        array = reals(point, what)
        if array.shape != self.shape:
            raise ValueError(f"{what} has the shape {array.shape}, but the manifold's is {self.shape}")
        if len(self._factors) == 1:
            return [array.reshape(-1, self._cols)]
        return list(array.reshape(len(self._factors), -1, self._cols))

    def _join(self, parts: list[Array]) -> Any:
        return (parts[0] if len(parts) == 1 else reals(parts, "a point")).reshape(self.shape)

    def _charts(self) -> Charts:
        """From the arrays that `_join` gives to those that a user sees."""
        return Charts([Chart(self)], is_product=False)

    def _precondition(self, tangent: Any) -> Any:
        """The preconditioner that is used where none is given."""
        return tangent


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


class Simplex(Manifold):
    """Probability vectors with the Fisher metric, or `count` rows of them. A minimum may lie on the boundary."""

    def __init__(self, size: int, count: int | None = None) -> None:
        super().__init__("simplex", [count or 1, size], _stacked(count, size), size)


class PoincareBall(Manifold):
    """Hyperbolic space, as the vectors of a norm below 1, or `count` rows of them."""

    def __init__(self, dimension: int, count: int | None = None) -> None:
        super().__init__("poincare_ball", [count or 1, dimension], _stacked(count, dimension), dimension)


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
    """Matrices with `X.T @ b @ X = I`, for a symmetric positive definite array, sparse matrix or operator `b`.

    Unless `b` is an operator, its inverse is the default preconditioner.
    """

    def __init__(self, b: Any, cols: int) -> None:
        if len(getattr(b, "shape", ())) != 2 or b.shape[0] != b.shape[1]:
            raise ValueError("b must be a square matrix")
        self._b = b
        self._has_preconditioner = isinstance(b, np.ndarray) or hasattr(b, "tocsc")
        self._solve: Any = None
        super().__init__("generalized_stiefel", [b.shape[0], cols], (b.shape[0], cols), cols, self._times_b)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._b, self.shape[1])

    def _times_b(self, x: Array) -> Array:
        return reals(self._b @ x, "b")

    def _precondition(self, tangent: Any) -> Any:
        if self._solve is None and hasattr(self._b, "tocsc"):
            from scipy.sparse.linalg import splu

            self._solve = splu(self._b.tocsc().astype(float)).solve
        elif self._solve is None and self._has_preconditioner:
            self._solve = np.linalg.inv(reals(self._b, "b")).dot
        return self._solve(tangent) if self._solve else tangent


class _PositiveDefinite(Manifold):
    def __init__(self, size: int, count: int | None = None, unit_determinant: bool = False) -> None:
        super().__init__("positive_definite", [size, int(unit_determinant)], _stacked(count, size, size), size)
        self._factors *= count or 1


class SymmetricPositiveDefinite(_PositiveDefinite):
    """Positive definite matrices with the affine-invariant metric, or a stack of `count`. A point is the matrix."""

    def _charts(self) -> Charts:
        return Charts([SquareRoot(self)], is_product=False)


class PositiveDefiniteFactor(_PositiveDefinite):
    """The same, for a cost that is cheaper in a factor. A point is an invertible `L`, and stands for `L @ L.T`."""


class FixedRank(Manifold):
    """Matrices `W @ V.T` of one rank, where `V` has orthonormal columns. A point is `np.vstack([W, V])`."""

    def __init__(self, rows: int, cols: int, rank: int) -> None:
        super().__init__("fixed_rank", [rows, cols, rank], (rows + cols, rank), rank)


class _Complex(Manifold):
    """Its gradient is the derivative by the real parts, plus `1j` times that by the imaginary parts."""

    def _split(self, point: Any, what: str) -> list[Array]:
        array = np.ascontiguousarray(point, np.complex128)
        if array.shape != self.shape:
            raise ValueError(f"{what} has the shape {array.shape}, but the manifold's is {self.shape}")
        return list(array.view(np.float64).reshape(len(self._factors), -1, 2 * self._cols))

    def _join(self, parts: list[Array]) -> Any:
        return np.array(parts, order="C").view(np.complex128).reshape(self.shape)


class ComplexEuclidean(_Complex):
    """All complex arrays of one shape."""

    def __init__(self, *shape: int) -> None:
        super().__init__("euclidean", [1, 2 * math.prod(shape)], shape, math.prod(shape))


class ComplexCircle(_Complex):
    """Vectors of numbers of modulus 1."""

    def __init__(self, size: int) -> None:
        super().__init__("oblique", [size, 2], (size,), 1)


class ComplexStiefel(_Complex):
    """Complex matrices with orthonormal columns, or a stack of `count` of them."""

    _kind = "complex_stiefel"

    def __init__(self, rows: int, cols: int, count: int | None = None) -> None:
        super().__init__(self._kind, [rows, cols], _stacked(count, rows, cols), cols)
        self._factors *= count or 1


class ComplexGrassmann(ComplexStiefel):
    """The same, for a cost that depends on the columns' span alone."""

    _kind = "complex_grassmann"


class Unitary(ComplexStiefel):
    """Unitary matrices, or a stack of `count` of them."""

    def __init__(self, size: int, count: int | None = None) -> None:
        super().__init__(size, size, count)


class _HermitianPositiveDefinite(_Complex):
    def __init__(self, size: int, count: int | None = None, unit_determinant: bool = False) -> None:
        super().__init__(
            "hermitian_positive_definite", [size, int(unit_determinant)], _stacked(count, size, size), size
        )
        self._factors *= count or 1


class HermitianPositiveDefiniteMatrix(_HermitianPositiveDefinite):
    """As `SymmetricPositiveDefinite`, for complex matrices. A point is the matrix."""

    def _charts(self) -> Charts:
        return Charts([SquareRoot(self)], is_product=False)


class HermitianPositiveDefiniteFactor(_HermitianPositiveDefinite):
    """As `PositiveDefiniteFactor`. A point `L` stands for `L @ L.conj().T`."""


class Product(Manifold):
    """Several manifolds at once."""

    def __init__(self, *manifolds: Manifold) -> None:
        if not manifolds or not all(isinstance(manifold, Manifold) for manifold in manifolds):
            raise ValueError("a product takes one or more manifolds as its arguments")
        self.manifolds = manifolds
        self.shape = (len(manifolds),)
        self._factors = [factor for manifold in manifolds for factor in manifold._factors]
        self._has_preconditioner = any(manifold._has_preconditioner for manifold in manifolds)

    def __repr__(self) -> str:
        return f"Product{self.manifolds}"

    def _split(self, point: Any, what: str) -> list[Array]:
        if not isinstance(point, list | tuple) or len(point) != len(self.manifolds):
            raise ValueError(f"{what} must be a list of {len(self.manifolds)} arrays")
        return [part for own, array in zip(self.manifolds, point, strict=True) for part in own._split(array, what)]

    def _join(self, parts: list[Array]) -> Any:
        remaining = iter(parts)
        return [manifold._join([next(remaining) for _ in manifold._factors]) for manifold in self.manifolds]

    def _precondition(self, tangent: Any) -> Any:
        return [own._precondition(part) for own, part in zip(self.manifolds, tangent, strict=True)]

    def _charts(self) -> Charts:
        return Charts([manifold._charts() for manifold in self.manifolds], is_product=True)
