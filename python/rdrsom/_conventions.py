"""pymanopt's manifolds as ours, and its points and tangent vectors as arrays of the embedding space."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymanopt import manifolds as theirs

from . import manifolds as ours


@dataclass(frozen=True)
class Factor:
    """One manifold. pymanopt's Oblique has unit columns, and a tangent of a rotation X is the skew X.T @ V."""

    manifold: ours.Manifold
    is_transposed: bool = False
    has_skew_tangents: bool = False

    def flip(self, array: Any) -> Any:
        """From either side's layout to the other's."""
        return np.asarray(array).T if self.is_transposed else array

    def embed(self, point: Any, tangent: Any) -> Any:
        return point @ tangent if self.has_skew_tangents else tangent

    def tangent(self, point: Any, vector: Any) -> Any:
        if not self.has_skew_tangents:
            return vector
        turned = point.swapaxes(-1, -2) @ vector
        return (turned - turned.swapaxes(-1, -2)) / 2


def factor_of(manifold: Any) -> Factor:
    # A subclass may have any geometry, so only these very types will do.
    kind, blocks = type(manifold), getattr(manifold, "_k", 1)
    count = blocks if blocks > 1 else None
    if kind is theirs.Euclidean:
        return Factor(ours.Euclidean(*manifold._shape))
    if kind is theirs.Sphere:
        return Factor(ours.Sphere(*manifold._shape))
    if kind is theirs.Oblique:
        return Factor(ours.Oblique(manifold._n, manifold._m), is_transposed=True)
    if kind is theirs.Stiefel:
        return Factor(ours.Stiefel(manifold._n, manifold._p, count))
    if kind is theirs.Grassmann:
        return Factor(ours.Grassmann(manifold._n, manifold._p, count))
    if kind is theirs.SpecialOrthogonalGroup:
        return Factor(ours.Rotations(manifold._n, count), has_skew_tangents=True)
    raise ValueError(
        f"rdrsom does not support the manifold {kind.__name__}; it has Euclidean, Sphere, Oblique, Stiefel, Grassmann,"
        " SpecialOrthogonalGroup and their products"
    )


class Conventions:
    """The same conversions for a whole manifold, which may be a product."""

    def __init__(self, manifold: Any) -> None:
        self.is_product = type(manifold) is theirs.Product
        self.factors = [factor_of(own) for own in (manifold.manifolds if self.is_product else [manifold])]
        own = [factor.manifold for factor in self.factors]
        self.manifold = ours.Product(*own) if self.is_product else own[0]

    def _each(self, method: Any, *arguments: Any) -> Any:
        if self.is_product:
            return [method(*row) for row in zip(self.factors, *arguments, strict=True)]
        return method(self.factors[0], *arguments)

    def flip(self, array: Any) -> Any:
        return self._each(Factor.flip, array)

    def embed(self, point: Any, tangent: Any) -> Any:
        return self._each(Factor.embed, point, tangent)

    def tangent(self, point: Any, vector: Any) -> Any:
        converted = self._each(Factor.tangent, point, vector)
        # Users' functions may do arithmetic on a product's tangent, as pymanopt's own list allows.
        return theirs.product._ProductTangentVector(converted) if self.is_product else converted
