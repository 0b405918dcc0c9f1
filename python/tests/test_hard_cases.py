"""Problems on which a solver, an estimator or a sampler once went wrong."""

import autograd.numpy as anp
import dimod
import numpy as np
import pymanopt
import pytest
from autograd.scipy.special import logsumexp
from pymanopt import manifolds
from sklearn.exceptions import ConvergenceWarning

import rdrsom
import rdrsom.pymanopt as ours
from rdrsom.dimod import Sampler
from rdrsom.manifolds import Sphere
from rdrsom.sklearn import KMeans

OPTIMIZERS = [getattr(ours, name) for name in ours.__all__ if name != "check_gradient"]
LADDER = np.diag(np.arange(10.0, 0, -1))


def problem_on(manifold, cost):
    return pymanopt.Problem(manifold, pymanopt.function.autograd(manifold)(cost))


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_a_rank_that_is_too_high_still_fits(optimizer):
    rng = np.random.default_rng(0)
    np.random.seed(0)
    target = rng.normal(size=(12, 2)) @ rng.normal(size=(2, 8))
    problem = problem_on(manifolds.FixedRankEmbedded(12, 8, 4), lambda u, s, vt: anp.sum(((u * s) @ vt - target) ** 2))
    assert optimizer(verbosity=0).run(problem).cost < 1e-8


@pytest.mark.parametrize("optimizer", [ours.ConjugateGradient, ours.Auto])
def test_no_trial_covariance_is_singular(optimizer):
    rng = np.random.default_rng(3)
    clouds = [rng.normal(size=(100, 2)) @ rng.normal(size=(2, 2)) * 0.7 + c for c in ([-5, 1], [0, -2], [4, 4])]
    y = np.c_[np.vstack(clouds), np.ones(300)].T

    def cost(s, v):
        v = anp.concatenate([v, [0]])
        squares = anp.sum(y * anp.linalg.solve(s, anp.stack([y] * 3)), axis=1)
        q = -0.5 * (squares + anp.linalg.slogdet(s)[1][:, None]) + 0.5 - np.log(2 * np.pi)
        return -anp.sum(logsumexp(q + (v - logsumexp(v))[:, None], axis=0))

    problem = problem_on(manifolds.Product([manifolds.SymmetricPositiveDefinite(3, k=3), manifolds.Euclidean(2)]), cost)
    for seed in range(10):
        np.random.seed(seed)
        assert optimizer(verbosity=0).run(problem).cost == pytest.approx(811.081, abs=0.01)


def test_a_stationary_start_is_left_or_else_warned_of():
    problem = problem_on(manifolds.Stiefel(10, 2), lambda x: anp.trace(x.T @ LADDER @ x))
    start = np.eye(10, 2)
    for optimizer in [ours.Auto(verbosity=0), ours.TrustRegions(use_rand=True, verbosity=0)]:
        assert optimizer.run(problem, initial_point=start).cost == pytest.approx(3)
    with pytest.warns(rdrsom.ResultWarning, match="took no step"):
        assert ours.BFGS(verbosity=0).run(problem, initial_point=start).cost == 19


@pytest.mark.parametrize("optimizer", [ours.TrustRegions, ours.Auto])
def test_a_tiny_gradient_at_the_start_is_no_minimum(optimizer):
    for seed in range(3):
        np.random.seed(seed)
        found = optimizer(verbosity=0).run(problem_on(manifolds.Oblique(40, 40), lambda x: anp.linalg.det(x)))
        assert found.cost == pytest.approx(-1)


def test_pymanopts_log_radius_and_step_limit():
    problem = problem_on(manifolds.Sphere(10), lambda x: anp.dot(x, LADDER @ x))
    optimizer = ours.TrustRegions(verbosity=0, log_verbosity=1, min_step_size=1.0)
    found = optimizer.run(problem, initial_point=np.full(10, 10**-0.5), Delta_bar=np.inf)
    assert found.cost == pytest.approx(1) and found.log["iterations"]["cost"][0] == pytest.approx(5.5)


@pytest.mark.parametrize("method", ["auto", "rdrsom", "tr", "cg"])
def test_a_callback_can_see_the_point(method):
    seen = []

    def watch(iteration, cost, gradient_norm, evaluations, point):
        seen.append(point @ LADDER @ point - cost)

    rdrsom.minimize(Sphere(10), lambda x: x @ LADDER @ x, lambda x: 2 * LADDER @ x, method=method, callback=watch)
    assert len(seen) > 3 and not any(seen)


def test_a_gradient_in_single_precision_is_judged_rightly():
    a = np.random.default_rng(0).normal(size=(20, 20))
    a = (a + a.T).astype("f4")

    def passes(factor, seed):

        def cost(x):
            return np.vdot(x.astype("f4"), a @ x.astype("f4"))

        def gradient(x):
            return factor * a @ x.astype("f4")

        return rdrsom.check_gradient(Sphere(20), cost, gradient, seed=seed).passed

    assert sum(passes(2, seed) for seed in range(20)) >= 18 and not any(passes(1, seed) for seed in range(20))


def test_k_means_predicts_what_it_fitted_far_from_the_origin_and_under_a_limit():
    rng = np.random.default_rng(0)
    times = 1.7e9 + np.vstack([centre + rng.normal(size=(100, 1)) for centre in (0, 20, 40)])
    for rows, estimator in [(times, KMeans(3, random_state=0)), (rng.random((5000, 4)), KMeans(9, max_time=0))]:
        fit = estimator.fit(rows)
        squares = ((rows[:, None] - fit.cluster_centers_) ** 2).sum(2)
        assert (fit.predict(rows) == squares.argmin(1)).all() and (fit.labels_ == squares.argmin(1)).all()
        assert -fit.score(rows) == pytest.approx(squares.min(1).sum()) == fit.inertia_ and fit.n_iter_ >= 1


def test_k_means_takes_weights_numpy_seeds_and_few_distinct_rows():
    rows = np.array([[0.0], [1.0], [10.0], [12.0], [99.0]])
    for weights in [[3, 1, 1, 1, 0], [0.3, 0.1, 0.25, 0.25, 0]]:
        assert sorted(KMeans(2).fit(rows, sample_weight=weights).cluster_centers_[:, 0]) == pytest.approx([0.25, 11])
    cloud = np.random.default_rng(0).random((400, 5))
    assert len({KMeans(20, random_state=seed).fit(cloud).inertia_ for seed in [255, np.uint8(255)]}) == 1
    with pytest.warns(ConvergenceWarning):
        assert KMeans(3).fit([[0.0], [0.0], [1.0], [1.0]]).inertia_ == 0


def test_the_samplers_reads_differ_among_ties():
    model = dimod.generators.combinations(12, 2)
    found = Sampler().sample(model, num_reads=20, seed=np.uint8(250)).aggregate()
    assert len(found) > 10 and not found.record.energy.any()
    assert Sampler().sample(model, maximize=True).first.energy == 100
    assert Sampler().sample(dimod.BQM({}, {}, 2.5, "SPIN"), num_reads=3).record.energy.tolist() == [2.5] * 3
