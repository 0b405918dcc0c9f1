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
    manifold, square = manifolds.Sphere(600), gaussian(600, 600)
    symmetric, by_hand = (square + square.T) / 100, pymanopt.function.numpy(manifold)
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
    clouds, targets = gaussian(10, 3, 20) / 5, gaussian(10, 3, 21)[:, :, 1:] / 5
    manifold = manifolds.SpecialOrthogonalGroup(3, k=10)
    return differentiated(manifold, lambda turns: anp.sum((turns @ clouds - targets) ** 2))


PROBLEMS = [dominant_eigenvector, dominant_subspace, pca, rank_k_correlation, sphere_packing, optimal_rotations]


def start_of(problem: Any) -> Any:
    np.random.seed(0)
    return problem.manifold.random_point()
