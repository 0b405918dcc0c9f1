"""pymanopt's problems, with only the optimizer's line changed."""

import sys

import autograd.numpy as anp
import numpy as np
import pymanopt
import pytest
import scipy.linalg
from peers.drop_in_problems import OTHER_GEOMETRIES, PROBLEMS, differentiated, gaussian, start_of
from pymanopt import manifolds
from pymanopt.optimizers.optimizer import OptimizerResult

from rdrsom.pymanopt import (
    BFGS,
    RDRSOM,
    BarzilaiBorwein,
    ConjugateGradient,
    SteepestDescent,
    TrustRegions,
    check_gradient,
)

OPTIMIZERS = [RDRSOM, BFGS, TrustRegions, ConjugateGradient, BarzilaiBorwein]


def rigid_motion():
    cloud = gaussian(3, 30) / 5
    target = gaussian(3, 31)[:, 1:] / 5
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
    manifold = manifolds.SpecialOrthogonalGroup(4)
    target = gaussian(4, 4)
    by_hand = pymanopt.function.numpy(manifold)
    gradient = by_hand(lambda x: (target.T @ x - x.T @ target) / 2)
    return pymanopt.Problem(manifold, by_hand(lambda x: -np.vdot(x, target)), riemannian_gradient=gradient)


@pytest.mark.parametrize(
    "make", [*PROBLEMS, *OTHER_GEOMETRIES, rigid_motion, stacked_frames, stacked_subspaces, skew_gradient]
)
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
    manifold = manifolds.Sphere(300)
    laplacian = scipy.linalg.toeplitz([2, -1] + [0] * 298)
    inverse = np.linalg.inv(laplacian)
    by_hand = pymanopt.function.numpy(manifold)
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


EVERY_MANIFOLD = [
    manifolds.PoincareBall(3),
    manifolds.ComplexCircle(4),
    manifolds.ComplexEuclidean(3, 2),
    manifolds.ComplexGrassmann(5, 2, k=2),
    manifolds.Elliptope(5, 2),
    manifolds.Euclidean(3),
    manifolds.FixedRankEmbedded(6, 5, 2),
    manifolds.Grassmann(5, 2),
    manifolds.HermitianPositiveDefinite(3, k=2),
    manifolds.Oblique(3, 4),
    manifolds.PSDFixedRank(5, 2),
    manifolds.PSDFixedRankComplex(5, 2),
    manifolds.Positive(3, 2),
    manifolds.Positive(3, 2, k=2),
    manifolds.Product([manifolds.SymmetricPositiveDefinite(2), manifolds.UnitaryGroup(2), manifolds.Positive(2, 1)]),
    manifolds.Product([manifolds.FixedRankEmbedded(4, 3, 1), manifolds.Sphere(3)]),
    manifolds.SkewSymmetric(3, 2),
    manifolds.SpecialHermitianPositiveDefinite(3),
    manifolds.SpecialOrthogonalGroup(3),
    manifolds.Sphere(4),
    manifolds.SphereSubspaceComplementIntersection(gaussian(6, 2)),
    manifolds.SphereSubspaceIntersection(gaussian(6, 3)),
    manifolds.Stiefel(4, 2),
    manifolds.Symmetric(3),
    manifolds.SymmetricPositiveDefinite(3, k=2),
    manifolds.UnitaryGroup(3, k=2),
]


def test_every_manifold_of_pymanopt_is_tried():
    assert set(manifolds.__all__) - {type(own).__name__ for own in EVERY_MANIFOLD} == set()


def nearest_point_problem(manifold, **extra):
    """The squared distance to a random point, between matrices that do not depend on any choice of basis."""
    factors = manifold.manifolds if isinstance(manifold, manifolds.Product) else [manifold]

    def matrices(arrays):
        arrays = iter(arrays)
        for factor in factors:
            name = type(factor).__name__
            x = next(arrays)
            if name == "FixedRankEmbedded":
                yield (x * next(arrays)) @ next(arrays)
            else:
                is_quotient = any(word in name for word in ["Grassmann", "Elliptope", "PSD"])
                yield x @ anp.conj(anp.swapaxes(x, -1, -2)) if is_quotient else x

    np.random.seed(1)
    points = [factor.random_point() for factor in factors]
    targets = list(matrices(array for point in points for array in (point if isinstance(point, tuple) else [point])))

    def cost(*arrays):
        misses = [own - target for own, target in zip(matrices(arrays), targets, strict=True)]
        return sum(anp.sum(anp.real(miss * anp.conj(miss))) for miss in misses)

    return pymanopt.Problem(manifold, pymanopt.function.autograd(manifold)(cost), **extra)


@pytest.mark.parametrize("manifold", EVERY_MANIFOLD, ids=lambda manifold: type(manifold).__name__)
def test_each_manifold_is_solved_in_pymanopts_own_metric(manifold):
    problem = nearest_point_problem(manifold)
    start = start_of(problem)
    assert check_gradient(problem, start)
    for optimizer in OPTIMIZERS:
        ours = optimizer(verbosity=0).run(problem, initial_point=start)
        assert problem.cost(ours.point) < 1e-8, optimizer
    # pymanopt's own gradient on these is not the projection of the Euclidean one.
    kinds = {type(factor) for factor in getattr(manifold, "manifolds", [manifold])}
    if not kinds & {manifolds.SpecialHermitianPositiveDefinite, manifolds.Elliptope, manifolds.UnitaryGroup}:
        norm = manifold.norm(start, problem.riemannian_gradient(start))
        at_start = BFGS(verbosity=0, max_iterations=0).run(problem, initial_point=start)
        assert at_start.gradient_norm == pytest.approx(norm)


@pytest.mark.parametrize(
    "manifold", [manifolds.SymmetricPositiveDefinite(3), manifolds.FixedRankEmbedded(6, 5, 2), manifolds.Positive(3, 2)]
)
def test_riemannian_gradients_and_preconditioners_keep_their_meaning(manifold):
    plain = nearest_point_problem(manifold, preconditioner=lambda x, v: v)
    gradient = pymanopt.function.numpy(manifold)(lambda *x: plain.riemannian_gradient(x if len(x) > 1 else x[0]))
    other = nearest_point_problem(manifold, riemannian_gradient=gradient, preconditioner=lambda x, v: v * 2.0)
    costs = [BFGS(verbosity=0, max_iterations=3).run(own, initial_point=start_of(plain)).cost for own in (plain, other)]
    assert costs[0] == pytest.approx(costs[1])


def test_pymanopts_arguments_are_honoured_or_warned_about_once():
    problem = PROBLEMS[1]()

    def iterations(optimizer, **limits):
        result = optimizer.run(problem, initial_point=start_of(problem), **limits)
        assert "min grad norm" in result.stopping_criterion and result.step_size > 0
        return result.iterations

    usual = iterations(TrustRegions(3, verbosity=0))
    assert iterations(TrustRegions(verbosity=0), maxinner=3) > usual
    assert iterations(TrustRegions(verbosity=0), Delta_bar=0.05) > 2 * usual
    rules = ["FletcherReeves", "HagerZhang", "HestenesStiefel", "PolakRibiere", "LiuStorey"]
    counts = [iterations(ConjugateGradient(rule, verbosity=0)) for rule in rules]
    assert len(set(counts)) > 1 and max(counts) < iterations(SteepestDescent(verbosity=0, max_iterations=9000))
    with pytest.raises(ValueError, match="beta rule"):
        ConjugateGradient("Unknown")
    optimizer = SteepestDescent(verbosity=0, log_verbosity=1, max_iterations=4)
    with pytest.warns(UserWarning, match="reuse_line_searcher") as caught:
        results = [optimizer.run(problem, reuse_line_searcher=True) for _ in range(2)]
    assert sum("reuse_line_searcher" in str(each.message) for each in caught) == 1
    assert results[1].log["iterations"]["iteration"] == [0, 1, 2, 3, 4]


def test_a_euclidean_hessian_is_used_beside_a_riemannian_gradient():
    manifold = manifolds.Sphere(8)
    weights = np.arange(1.0, 9)
    calls = []
    function = pymanopt.function.autograd(manifold)
    problem = pymanopt.Problem(
        manifold,
        function(lambda x: x @ (weights * x)),
        riemannian_gradient=function(lambda x: manifold.projection(x, 2 * weights * x)),
        euclidean_hessian=function(lambda x, v: calls.append(1) or 2 * weights * v),
    )
    result = TrustRegions(verbosity=0).run(problem)
    assert calls and result.cost == pytest.approx(1) and result.iterations < 20


def test_a_wrong_gradient_stalls_and_fails_its_check():
    manifold = manifolds.Sphere(8)
    weights = np.arange(1.0, 9)
    function = pymanopt.function.numpy(manifold)
    gradient = function(lambda x: -2 * weights * x)
    problem = pymanopt.Problem(manifold, function(lambda x: x @ (weights * x)), euclidean_gradient=gradient)
    assert not check_gradient(problem)
    for optimizer in OPTIMIZERS:
        result = optimizer(verbosity=0).run(problem)
        assert "wrong sign" in result.stopping_criterion and result.cost_evaluations < 400


def test_jax_serves_as_a_back_end(run_process):
    # JAX starts threads, which the tests that fork must not inherit.
    program = """
import jax.numpy as jnp, pymanopt
from rdrsom.pymanopt import BFGS, TrustRegions
manifold, weights = pymanopt.manifolds.SymmetricPositiveDefinite(3), jnp.arange(1.0, 4)
cost = pymanopt.function.jax(manifold)(lambda x: jnp.trace(weights * x) - jnp.linalg.slogdet(x)[1])
for optimizer in BFGS, TrustRegions:
    point = optimizer(verbosity=0).run(pymanopt.Problem(manifold, cost)).point
    assert jnp.allclose(point, jnp.diag(1 / weights), atol=1e-5), point
"""
    process = run_process([sys.executable, "-c", program])
    assert process.returncode == 0, process.stderr
