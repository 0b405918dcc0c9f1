"""Each of pymanopt's manifolds as one of ours, with the chart between their points and derivatives."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymanopt import manifolds as theirs

from . import manifolds as ours
from ._chart import Chart, SquareRoot, adjoint


class Group(Chart):
    """pymanopt holds the tangent `V` of a rotation or unitary `X` as the skew `XᴴV`."""

    def their_tangent(self, x: Any, point: Any, tangent: Any) -> Any:
        turned = adjoint(x) @ tangent
        return (turned - adjoint(turned)) / 2

    def our_tangent(self, x: Any, point: Any, tangent: Any) -> Any:
        return x @ tangent


class Logarithms(Chart):
    """Positive entries, for whose logarithms pymanopt's metric is the Euclidean one."""

    is_linear = False

    def point(self, x: Any) -> Any:
        return np.exp(x)

    def start(self, point: Any) -> Any:
        return np.log(point)

    def velocity(self, x: Any, point: Any, dx: Any) -> Any:
        return point * dx

    def gradient(self, x: Any, point: Any, gradient: Any) -> Any:
        return point * gradient

    def hessian(self, x: Any, point: Any, dx: Any, gradient: Any, product: Any) -> Any:
        return point * (product + gradient * dx)

    def our_tangent(self, x: Any, point: Any, tangent: Any) -> Any:
        return tangent / point


class Conformal(Chart):
    """The Poincaré ball, on which we hold a velocity times the conformal factor."""

    is_linear = False

    @staticmethod
    def factor(x: Any) -> Any:
        return 2 / (1 - np.sum(x * x, axis=-1, keepdims=True))

    def their_tangent(self, x: Any, point: Any, tangent: Any) -> Any:
        return tangent / self.factor(x)

    def our_tangent(self, x: Any, point: Any, tangent: Any) -> Any:
        return tangent * self.factor(x)

    def lowered(self, x: Any, point: Any, tangent: Any) -> Any:
        return tangent * self.factor(x) ** 2


class SingularValues(Chart):
    """A matrix of fixed rank, `u·diag(s)·vt`, as `W` above `V`. These differ from `u·diag(s)` and `vtᵀ` by a turn."""

    is_linear = False
    # pymanopt has none on this manifold either.
    has_hessian = False

    def __init__(self, manifold: Any) -> None:
        super().__init__(ours.FixedRank(manifold._m, manifold._n, manifold._k))
        self.theirs = manifold
        self.rows = manifold._m

    def point(self, x: Any) -> Any:
        u, s, turn = np.linalg.svd(x[: self.rows], full_matrices=False)
        return theirs.fixed_rank._FixedRankPoint(u, s, turn @ x[self.rows :].T)

    def start(self, point: Any) -> Any:
        u, s, vt = point
        return np.vstack([u * s, vt.T])

    def gradient(self, x: Any, point: Any, gradient: Any) -> Any:
        return self.lowered(x, point, self.theirs.euclidean_to_riemannian_gradient(point, gradient))

    def their_tangent(self, x: Any, point: Any, tangent: Any) -> Any:
        left, right = np.split(tangent @ (point.vt @ x[self.rows :]).T, [self.rows])
        middle = point.u.T @ left
        return theirs.fixed_rank._FixedRankTangentVector(left - point.u @ middle, middle, right)

    def our_tangent(self, x: Any, point: Any, tangent: Any) -> Any:
        left, middle, right = tangent
        return np.vstack([left + point.u @ middle, right]) @ (point.vt @ x[self.rows :])

    def lowered(self, x: Any, point: Any, tangent: Any) -> Any:
        left, middle, right = tangent
        return self.our_tangent(x, point, (left, middle, right * point.s))


def subspace_sphere(manifold: Any) -> Chart:
    values, vectors = np.linalg.eigh(manifold._subspace_projector)
    basis = vectors[:, values > 0.5]
    return Chart(ours.Sphere(basis.shape[1]), basis.dot, basis.T.dot)


def stack(manifold: Any) -> int | None:
    return manifold._k if manifold._k > 1 else None


CHARTS: dict[type, Callable[[Any], Chart]] = {
    theirs.Euclidean: lambda m: Chart(ours.Euclidean(*m._shape)),
    theirs.ComplexEuclidean: lambda m: Chart(ours.ComplexEuclidean(*m._shape)),
    theirs.Symmetric: lambda m: Chart(ours.Euclidean(*m._shape), lambda a: (a + adjoint(a)) / 2),
    theirs.SkewSymmetric: lambda m: Chart(ours.Euclidean(*m._shape), lambda a: (a - adjoint(a)) / 2),
    theirs.Sphere: lambda m: Chart(ours.Sphere(*m._shape)),
    theirs.SphereSubspaceIntersection: subspace_sphere,
    theirs.SphereSubspaceComplementIntersection: subspace_sphere,
    theirs.Oblique: lambda m: Chart(ours.Oblique(m._n, m._m), lambda a: np.ascontiguousarray(a.T)),
    theirs.Elliptope: lambda m: Chart(ours.Oblique(m._n, m._k)),
    theirs.PSDFixedRank: lambda m: Chart(ours.Euclidean(m._n, m._k)),
    theirs.PSDFixedRankComplex: lambda m: Chart(ours.ComplexEuclidean(m._n, m._k)),
    theirs.Stiefel: lambda m: Chart(ours.Stiefel(m._n, m._p, stack(m))),
    theirs.Grassmann: lambda m: Chart(ours.Grassmann(m._n, m._p, stack(m))),
    theirs.ComplexCircle: lambda m: Chart(ours.ComplexCircle(m._n)),
    theirs.ComplexGrassmann: lambda m: Chart(ours.ComplexGrassmann(m._n, m._p, stack(m))),
    theirs.SpecialOrthogonalGroup: lambda m: Group(ours.Rotations(m._n, stack(m))),
    theirs.UnitaryGroup: lambda m: Group(ours.Unitary(m._n, stack(m))),
    theirs.Positive: lambda m: Logarithms(ours.Euclidean(*[m._k] * (m._k > 1), m._m, m._n)),
    theirs.SymmetricPositiveDefinite: lambda m: SquareRoot(ours.PositiveDefiniteFactor(m._n, stack(m))),
    theirs.HermitianPositiveDefinite: lambda m: SquareRoot(ours.HermitianPositiveDefiniteFactor(m._n, stack(m))),
    theirs.SpecialHermitianPositiveDefinite: lambda m: SquareRoot(
        ours.HermitianPositiveDefiniteFactor(m._n, stack(m), True)
    ),
    theirs.PoincareBall: lambda m: Conformal(ours.PoincareBall(m._n, stack(m))),
    theirs.FixedRankEmbedded: SingularValues,
}


def has_chart(manifold: Any) -> bool:
    # A subclass may have any geometry, so only these very types will do.
    factors = manifold.manifolds if type(manifold) is theirs.Product else [manifold]
    return all(type(factor) in CHARTS for factor in factors)


def chart_of(manifold: Any) -> Chart:
    if type(manifold) not in CHARTS:
        raise ValueError(f"on a manifold of your own, such as {type(manifold).__name__}, rdrsom has only Auto and BFGS")
    return CHARTS[type(manifold)](manifold)
