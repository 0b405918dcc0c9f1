"""Problems of the kinds in pymanopt's examples, as its users write them. The Python package's tests solve them too."""

from collections.abc import Callable
from typing import Any

import autograd.numpy as anp
import numpy as np
import pymanopt
from pymanopt import manifolds


def gaussian(*shape: int) -> Any:
    return np.random.default_rng(sum(shape)).standard_normal(shape)


def differentiated(manifold: Any, cost: Callable[..., Any]) -> Any:
    return pymanopt.Problem(manifold, pymanopt.function.autograd(manifold)(cost))


def dominant_eigenvector() -> Any:
    """Its derivatives are written out, and nearly all its time is in one large product."""
    manifold = manifolds.Sphere(600)
    square = gaussian(600, 600)
    symmetric = (square + square.T) / 100
    by_hand = pymanopt.function.numpy(manifold)
    return pymanopt.Problem(
        manifold,
        by_hand(lambda x: -x @ symmetric @ x),
        euclidean_gradient=by_hand(lambda x: -2 * (symmetric @ x)),
        euclidean_hessian=by_hand(lambda x, v: -2 * (symmetric @ v)),
    )


def dominant_subspace() -> Any:
    covariance = np.cov(gaussian(100, 150))
    return differentiated(manifolds.Grassmann(100, 4), lambda x: -anp.sum(x * (covariance @ x)))


def pca() -> Any:
    samples = gaussian(300, 12) * np.linspace(0.02, 0.2, 12)
    return differentiated(manifolds.Stiefel(12, 3), lambda w: anp.sum((samples - samples @ w @ w.T) ** 2))


def rank_k_correlation() -> Any:
    target = np.corrcoef(gaussian(40, 4) @ gaussian(4, 200) + 0.3 * gaussian(40, 200))
    return differentiated(manifolds.Oblique(4, 40), lambda x: anp.sum((x.T @ x - target) ** 2) / 4)


def sphere_packing() -> Any:
    apart = 1 - np.eye(12)
    return differentiated(manifolds.Oblique(3, 12), lambda x: anp.log(anp.sum(apart * anp.exp(10 * x.T @ x))) / 10)


def optimal_rotations() -> Any:
    clouds = gaussian(10, 3, 20) / 5
    targets = gaussian(10, 3, 21)[:, :, 1:] / 5
    manifold = manifolds.SpecialOrthogonalGroup(3, k=10)
    return differentiated(manifold, lambda turns: anp.sum((turns @ clouds - targets) ** 2))


PROBLEMS = [dominant_eigenvector, dominant_subspace, pca, rank_k_correlation, sphere_packing, optimal_rotations]


def complex_gaussian(*shape: int) -> Any:
    real, imaginary = gaussian(2, *shape)
    return real + 1j * imaginary


def squared_norm(array: Any) -> Any:
    return anp.sum(anp.real(array) ** 2 + anp.imag(array) ** 2)


def tyler_scatter() -> Any:
    samples = gaussian(200, 10) @ gaussian(10, 10)

    def cost(x: Any) -> Any:
        spreads = anp.sum(samples.T * anp.linalg.solve(x, samples.T), axis=0)
        return 10 * anp.mean(anp.log(spreads)) + anp.linalg.slogdet(x)[1]

    return differentiated(manifolds.SymmetricPositiveDefinite(10), cost)


def hermitian_precision() -> Any:
    covariance = np.cov(complex_gaussian(8, 20))

    def cost(x: Any) -> Any:
        return anp.real(anp.trace(covariance @ x) + anp.trace(anp.linalg.inv(x)))

    return differentiated(manifolds.HermitianPositiveDefinite(8), cost)


def matrix_completion() -> Any:
    target = gaussian(100, 3) @ gaussian(3, 80) / 30
    seen = gaussian(100, 80) > 0.5
    manifold = manifolds.FixedRankEmbedded(100, 80, 3)
    return differentiated(manifold, lambda u, s, vt: anp.sum((seen * ((u * s) @ vt - target)) ** 2))


def phase_synchronisation() -> Any:
    phases = np.exp(1j * gaussian(200))
    observed = (np.outer(phases, phases.conj()) + 3 * complex_gaussian(200, 200)) / 200
    return differentiated(manifolds.ComplexCircle(200), lambda z: -anp.real(anp.conj(z) @ observed @ z))


def complex_subspace() -> Any:
    samples = complex_gaussian(80, 60) / 10
    return differentiated(manifolds.ComplexGrassmann(60, 4), lambda z: -squared_norm(samples @ z))


def unitary_procrustes() -> Any:
    cloud = complex_gaussian(10, 40) / 8
    target = complex_gaussian(10, 41)[:, 1:] / 8
    manifold = manifolds.UnitaryGroup(10)
    function = pymanopt.function.autograd(manifold)

    # pymanopt 2.2's own projection on this group leaves out a conjugation, and its optimizers then stop short.
    def gradient(u: Any) -> Any:
        return manifold.to_tangent_space(u, u.conj().T @ (2 * (u @ cloud - target) @ cloud.conj().T))

    return pymanopt.Problem(
        manifold, function(lambda u: squared_norm(u @ cloud - target)), riemannian_gradient=function(gradient)
    )


OTHER_GEOMETRIES = [
    tyler_scatter,
    hermitian_precision,
    matrix_completion,
    phase_synchronisation,
    complex_subspace,
    unitary_procrustes,
]


def start_of(problem: Any) -> Any:
    np.random.seed(0)
    return problem.manifold.random_point()
