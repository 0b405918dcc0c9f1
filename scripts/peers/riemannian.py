"""pymanopt's solvers as peers."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pymanopt
from pymanopt.optimizers import ConjugateGradient, TrustRegions

from .harness import Array, Peer, Reached

Derivatives = tuple[Callable[[Array], float], Callable[[Array], Array], Callable[[Array, Array], Array]]


class Embedded(pymanopt.manifolds.manifold.RiemannianSubmanifold):  # type: ignore[misc]
    """What pymanopt needs of a manifold besides its projection, retraction and Weingarten map."""

    def inner_product(self, point: Array, first: Array, second: Array) -> float:
        return float(np.vdot(first, second))

    def norm(self, point: Array, vector: Array) -> float:
        return float(np.linalg.norm(vector))

    def transport(self, source: Array, target: Array, vector: Array) -> Any:
        return self.projection(target, vector)

    def to_tangent_space(self, point: Array, vector: Array) -> Any:
        return self.projection(point, vector)

    def zero_vector(self, point: Array) -> Array:
        return np.zeros_like(point)

    def random_point(self) -> Array:
        raise NotImplementedError("the benchmarks always give a start")

    def random_tangent_vector(self, point: Array) -> Array:
        raise NotImplementedError("the solvers used here draw no tangent vectors")


def solve(
    optimizer: type, manifold: Any, derivatives: Derivatives, start: Array, tolerance: float, limit: float
) -> tuple[Array, Reached]:
    """The derivatives are Euclidean, or Riemannian if the manifold says `takes_riemannian`."""
    deadline = time.perf_counter() + limit

    def watched_hessian(x: Array, direction: Array) -> Array:
        # pymanopt looks at the clock only between outer iterations, and an inner solve can take minutes.
        if time.perf_counter() > deadline:
            raise TimeoutError
        return derivatives[2](x, direction)

    cost, gradient, hessian = map(pymanopt.function.numpy(manifold), (*derivatives[:2], watched_hessian))
    if getattr(manifold, "takes_riemannian", False):
        problem = pymanopt.Problem(manifold, cost, riemannian_gradient=gradient, riemannian_hessian=hessian)
    else:
        problem = pymanopt.Problem(manifold, cost, euclidean_gradient=gradient, euclidean_hessian=hessian)
    limits = {
        "max_time": limit,
        "max_iterations": 100_000,
        "max_cost_evaluations": 10**9,
        "min_gradient_norm": tolerance,
    }
    x = optimizer(verbosity=0, **limits).run(problem, initial_point=start).point
    return x, Reached(float(problem.cost(x)), float(manifold.norm(x, problem.riemannian_gradient(x))), x)


OPTIMIZERS = {"pymanopt conjugate gradients": ConjugateGradient, "pymanopt trust regions": TrustRegions}


def peers(manifold: Any, derivatives: Derivatives, start: Array, tolerance: float) -> dict[str, Peer]:
    def run(optimizer: type, limit: float) -> Reached:
        return solve(optimizer, manifold, derivatives, start, tolerance, limit)[1]

    return {name: partial(run, optimizer) for name, optimizer in OPTIMIZERS.items()}
