"""pymanopt's problems, with only the optimizer's line changed."""

import autograd.numpy as anp
import numpy as np
import pymanopt
import pytest
import scipy.linalg
from peers.drop_in_problems import PROBLEMS, differentiated, gaussian, start_of
from pymanopt import manifolds
from pymanopt.optimizers.optimizer import OptimizerResult

from rdrsom.pymanopt import BFGS, RDRSOM, BarzilaiBorwein, ConjugateGradient, TrustRegions

OPTIMIZERS = [RDRSOM, BFGS, TrustRegions, ConjugateGradient, BarzilaiBorwein]


def rigid_motion():
    cloud, target = gaussian(3, 30) / 5, gaussian(3, 31)[:, 1:] / 5
    factors = [manifolds.SpecialOrthogonalGroup(3), manifolds.Euclidean(3), manifolds.Oblique(3, 2)]

    def cost(turn, shift, axes):
        return anp.sum((turn @ cloud + shift[:, None] - target) ** 2) - anp.sum(axes * target[:, :2])

    return differentiated(manifolds.Product(factors), cost)


def stacked_frames():
    target = gaussian(3, 6, 2)
    return differentiated(manifolds.Stiefel(6, 2, k=3), lambda x: anp.sum((x - target) ** 2))


def stacked_subspaces():
    covariance = np.cov(gaussian(6, 9))
    return differentiated(manifolds.Grassmann(6, 2, k=3), lambda x: anp.sum(x * (covariance @ x)))


def skew_gradient():
    manifold, target = manifolds.SpecialOrthogonalGroup(4), gaussian(4, 4)
    by_hand = pymanopt.function.numpy(manifold)
    gradient = by_hand(lambda x: (target.T @ x - x.T @ target) / 2)
    return pymanopt.Problem(manifold, by_hand(lambda x: -np.vdot(x, target)), riemannian_gradient=gradient)


@pytest.mark.parametrize("make", [*PROBLEMS, rigid_motion, stacked_frames, stacked_subspaces, skew_gradient])
def test_every_optimizer_reaches_pymanopts_cost(make):
    problem = make()
    theirs = pymanopt.optimizers.ConjugateGradient(verbosity=0).run(problem, initial_point=start_of(problem))
    for optimizer in OPTIMIZERS:
        ours = optimizer(verbosity=0, max_iterations=5000).run(problem, initial_point=start_of(problem))
        assert isinstance(ours, OptimizerResult)
        assert "min grad norm" in ours.stopping_criterion
        assert ours.cost == pytest.approx(theirs.cost, abs=1e-7)
        assert problem.cost(ours.point) == pytest.approx(ours.cost)
        assert problem.manifold.norm(ours.point, problem.riemannian_gradient(ours.point)) < 1.01e-6
        # A Hessian in the wrong convention would still converge, but not this fast.
        assert optimizer is not TrustRegions or ours.iterations < 40


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_the_problems_preconditioner_is_used(optimizer):
    manifold, laplacian = manifolds.Sphere(300), scipy.linalg.toeplitz([2, -1] + [0] * 298)
    inverse, by_hand = np.linalg.inv(laplacian), pymanopt.function.numpy(manifold)
    calls = []

    def run(**extra):
        calls.clear()
        gradient = by_hand(lambda x: calls.append(1) or 2 * laplacian @ x)
        problem = pymanopt.Problem(manifold, by_hand(lambda x: x @ laplacian @ x), euclidean_gradient=gradient, **extra)
        result = optimizer(verbosity=0, max_iterations=50_000).run(problem, initial_point=start_of(problem))
        assert result.cost == pytest.approx(2 - 2 * np.cos(np.pi / 301), abs=1e-8)
        return len(calls)

    assert 4 * run(preconditioner=lambda x, v: manifold.projection(x, inverse @ v)) < run()


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"max_iterations": 3}, "max iterations reached after 3"),
        ({"max_time": 0}, "max time"),
        ({"max_cost_evaluations": 4}, "max cost evals"),
        ({"min_step_size": 1e-2}, "min step_size"),
    ],
)
def test_each_stopping_argument_stops_the_run(limit, words):
    result = RDRSOM(verbosity=0, log_verbosity=1, **limit).run(PROBLEMS[1]())
    assert words in result.stopping_criterion
    assert result.log["iterations"]["cost"][-1] == result.cost


class Squashed(manifolds.Sphere):
    pass


@pytest.mark.parametrize(
    "manifold",
    [
        manifolds.SymmetricPositiveDefinite(3),
        manifolds.ComplexCircle(3),
        manifolds.Symmetric(3),
        manifolds.Elliptope(4, 2),
        Squashed(3),
    ],
)
def test_other_manifolds_are_refused_by_name(manifold):
    for whole, cost in [
        (manifold, lambda x: 0.0),
        (manifolds.Product([manifolds.Sphere(2), manifold]), lambda x, y: 0),
    ]:
        with pytest.raises(ValueError, match=type(manifold).__name__):
            RDRSOM(verbosity=0).run(differentiated(whole, cost))
