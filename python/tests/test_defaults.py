"""`minimize` and the optimizers for pymanopt, as someone with one problem and no options calls them."""

import ctypes

import jax
import jax.numpy as jnp
import numpy as np
import pymanopt
import pytest
import scipy.linalg
import scipy.sparse
from sklearn.datasets import load_digits

import rdrsom
import rdrsom.pymanopt as ours
from rdrsom import manifolds
from rdrsom.manifolds import Euclidean, Grassmann, Product, Sphere, Stiefel, SymmetricPositiveDefinite

jax.config.update("jax_enable_x64", True)
pytestmark = pytest.mark.filterwarnings("error::rdrsom.ResultWarning")


def joint_diagonalization(unit, n=8):
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(n, n)))[0]
    exact = np.array([basis @ np.diag(rng.uniform(0.5, 2, n)) @ basis.T for _ in range(10)])
    noise = 0.01 * rng.normal(size=exact.shape)
    matrices = (exact + noise + noise.transpose(0, 2, 1)) * unit**2
    off_diagonal = 1 - np.eye(n)

    def cost(x):
        return ((x.T @ matrices @ x * off_diagonal) ** 2).sum()

    def gradient(x):
        return 4 * (matrices @ x @ (x.T @ matrices @ x * off_diagonal)).sum(0)

    return cost, gradient


def numpy_problem(manifold, cost, **derivatives):
    plain = pymanopt.function.numpy(manifold)
    return pymanopt.Problem(manifold, plain(cost), **{name: plain(own) for name, own in derivatives.items()})


def test_signals_of_any_size_are_diagonalised_alike():
    best = rdrsom.minimize(Stiefel(8, 8), *joint_diagonalization(1))
    for unit in [1e-6, 0.01, 1e3]:
        found = rdrsom.minimize(Stiefel(8, 8), *joint_diagonalization(unit))
        assert found.cost / unit**4 == pytest.approx(best.cost, rel=1e-8)
        assert np.allclose(found.point, best.point, atol=1e-4)


def test_the_covariance_of_daily_returns():
    rng = np.random.default_rng(0)
    returns = rng.normal(size=(500, 30)) * 0.002 * (1 + rng.random(30)) + rng.normal(size=(500, 1)) * 0.001
    covariance = np.cov(returns.T)
    problem = Sphere(30), lambda x: x @ covariance @ x, lambda x: 2 * covariance @ x
    values = np.linalg.eigvalsh(covariance)
    assert rdrsom.minimize(*problem).cost / values[0] == pytest.approx(1, rel=1e-8)
    assert rdrsom.minimize(*problem, maximize=True).cost / values[-1] == pytest.approx(1, rel=1e-8)


def test_a_start_of_ones_or_an_axis_ends_at_no_saddle():
    chain = 2 * np.eye(8) - np.eye(8, k=1) - np.eye(8, k=-1)
    blocks = np.kron(np.diag([1, 5]), chain[:3, :3])
    for a, start in [(chain, np.ones(8)), (blocks, np.eye(6)[0]), (np.diag(np.arange(1.0, 9)), np.eye(8)[0])]:
        found = rdrsom.minimize(Sphere(len(a)), lambda x, a=a: (-x @ a @ x, -2 * a @ x), start=start)
        assert found.cost == pytest.approx(-np.linalg.eigvalsh(a)[-1])


def test_a_mixture_fits_in_any_unit():
    rng = np.random.default_rng(0)
    clouds = [rng.normal(size=(200, 2)) @ rng.normal(size=(2, 2)) * 0.7 + mean for mean in [[0, 0], [5, 0], [0, 5]]]

    def misfit(point, rows):
        factors, means, weights = point
        whitened = jnp.linalg.solve(factors, (rows[None] - means[:, None]).transpose(0, 2, 1))
        densities = -0.5 * (whitened**2).sum(1) - jnp.linalg.slogdet(factors)[1][:, None]
        return -jax.scipy.special.logsumexp(densities + jax.nn.log_softmax(weights)[:, None], 0).mean()

    both = jax.jit(jax.value_and_grad(misfit))
    manifold = Product(manifolds.PositiveDefiniteFactor(2, 3), Euclidean(3, 2), Euclidean(3))

    def fit(unit):
        rows = unit * np.concatenate(clouds)
        start = [np.array([np.linalg.cholesky(np.cov(rows.T))] * 3), rows[[0, 200, 400]], np.zeros(3)]
        found = rdrsom.minimize(manifold, lambda point: both(point, rows), start=start)
        return found.cost - 2 * np.log(unit), found.cost_evaluations

    costs, evaluations = zip(*map(fit, [1e-3, 1, 1e6, 1e9]), strict=True)
    assert np.ptp(costs) < 1e-7 and max(evaluations) < 3 * min(evaluations)


@pytest.mark.parametrize("seed", range(5))
def test_a_cost_in_single_precision_converges_and_stops_soon(seed):
    exact = np.cov(load_digits().data.T)
    single = exact.astype(np.float32)
    least = -np.linalg.eigvalsh(exact)[-5:].sum()
    costs = []

    def both(x):
        x = x.astype(np.float32)
        costs.append(-float((x * (single @ x)).sum()))
        return costs[-1], -2 * single @ x

    found = rdrsom.minimize(Grassmann(64, 5), both, seed=seed)
    reached = 1 + next(index for index, cost in enumerate(costs) if 1 - cost / least < 1e-6)
    assert found.status == "converged" and found.cost_evaluations == len(costs) <= 5 * reached


def test_a_failure_warns_and_names_the_mistake():
    cost, gradient = joint_diagonalization(1)
    with pytest.warns(rdrsom.ResultWarning, match="wrong sign"):
        found = rdrsom.minimize(Stiefel(8, 8), lambda x: -cost(x), gradient)
    assert found.status == "stalled" and "wrong sign" in repr(found)
    with pytest.warns(rdrsom.ResultWarning, match="max_iterations"):
        rdrsom.minimize(Stiefel(8, 8), cost, gradient, max_iterations=3)
    for wrong, words in [(lambda x: gradient(x) / 4, "by 4.000e0"), (lambda x: gradient(x).T, "the transpose")]:
        check = rdrsom.check_gradient(Stiefel(8, 8), cost, wrong)
        assert not check and words in check.message


def test_the_conjugate_that_jax_gives_is_named():
    rng = np.random.default_rng(0)
    hermitian = rng.normal(size=(6, 6)) + 1j * rng.normal(size=(6, 6))
    hermitian += hermitian.conj().T

    def cost(u):
        return jnp.real(jnp.trace(u.conj().T @ hermitian @ u @ np.diag(np.arange(6, 0, -1.0))))

    problem = manifolds.Unitary(6), jax.jit(cost), jax.jit(jax.grad(cost))
    with pytest.warns(rdrsom.ResultWarning, match="conjugate"):
        assert rdrsom.minimize(*problem).status == "stalled"
    assert "conjugate" in rdrsom.check_gradient(*problem).message


def test_a_cost_that_depends_on_the_basis_is_caught():
    a = np.diag(np.arange(1.0, 21))
    weights = np.diag([3.0, 2, 1])
    problem = Grassmann(20, 3), lambda x: np.trace(x.T @ a @ x @ weights), lambda x: 2 * a @ x @ weights
    for tolerance in [None, 1e-6]:
        with pytest.warns(rdrsom.ResultWarning, match="depends on the basis"):
            assert rdrsom.minimize(*problem, tolerance=tolerance).status == "stalled"
    assert not rdrsom.check_gradient(*problem)


@pytest.mark.parametrize("method", ["auto", "tr"])
def test_a_positive_definite_point_is_the_matrix(method):
    real = np.array([[6.0, -2.2], [-2.2, 6.8]])
    hermitian = real + 1j * np.array([[0, 1], [-1, 0]])
    for manifold, target in [
        (SymmetricPositiveDefinite(2), real),
        (manifolds.HermitianPositiveDefiniteMatrix(2), hermitian),
    ]:
        found = rdrsom.minimize(
            Product(manifold, Euclidean(1)),
            lambda p, target=target: ((abs(p[0] - target) ** 2).sum() + p[1] @ p[1], [2 * (p[0] - target), 2 * p[1]]),
            start=[np.eye(2), np.ones(1)],
            hessian=lambda _, v: [2 * v[0], 2 * v[1]],
            method=method,
        )
        assert np.allclose(found.point[0], target, atol=1e-5)
    assert not hasattr(manifolds, "PositiveDefinite") and not hasattr(manifolds, "HermitianPositiveDefinite")
    with pytest.raises(ValueError, match="positive definite"):
        rdrsom.minimize(SymmetricPositiveDefinite(2), np.trace, lambda _: np.eye(2), -np.eye(2))


def test_several_starts_find_the_best_minimum_and_print_their_progress(capsys):
    depths = np.arange(1.0, 6)
    problem = Sphere(5), lambda x: depths @ x**4, lambda x: 4 * depths * x**3
    assert rdrsom.minimize(*problem, np.eye(5)[0], maximize=True).cost == pytest.approx(1)
    assert rdrsom.minimize(*problem, np.eye(5)[0], maximize=True, starts=30, verbose=True).cost == pytest.approx(5)
    printed = capsys.readouterr().out
    assert printed.startswith("iteration 0: cost 1,") and printed.count("converged") == 30


@pytest.mark.parametrize("scale", [1e-20, 1e-3, 1, 1e5, 1e20])
def test_pymanopts_problems_need_no_units_and_meet_its_default_where_they_can(scale):
    weights = scale * np.linspace(1, 50, 200)
    sphere = pymanopt.manifolds.Sphere(200)
    problem = numpy_problem(sphere, lambda x: x @ (weights * x), euclidean_gradient=lambda x: 2 * weights * x)
    np.random.seed(0)
    for optimizer in [ours.Auto, ours.TrustRegions, ours.ConjugateGradient]:
        found = optimizer(verbosity=0).run(problem)
        assert found.cost / scale == pytest.approx(1, rel=1e-9) and (found.gradient_norm <= 1e-6 or scale == 1e20)


def test_auto_needs_no_second_derivative_from_the_back_end():
    chain = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(20, 20)).tocsr()
    planes = pymanopt.manifolds.Grassmann(20, 2)
    traced = pymanopt.function.autograd(planes)
    cost = traced(lambda x: np.sum(x * (chain @ x)))
    problem = pymanopt.Problem(planes, cost, euclidean_gradient=traced(lambda x: 2 * (chain @ x)))
    assert ours.Auto(verbosity=0).run(problem).cost == pytest.approx(np.linalg.eigvalsh(chain.toarray())[:2].sum())


def test_a_cost_gets_its_point_in_row_order_and_in_the_starts_precision():
    target = np.random.default_rng(1).normal(size=(3, 5))

    def miss(x):
        return np.ctypeslib.as_array(x.ctypes.data_as(ctypes.POINTER(ctypes.c_float)), x.shape) - target

    oblique = pymanopt.manifolds.Oblique(3, 5)
    problem = numpy_problem(oblique, lambda x: np.sum(miss(x) ** 2), euclidean_gradient=lambda x: 2 * miss(x))
    found = ours.BFGS(verbosity=0).run(problem, initial_point=np.full((3, 5), 3**-0.5, np.float32)).point
    assert found.dtype == np.float32 and np.allclose(found, target / np.linalg.norm(target, axis=0), atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_rdrsom_shows_no_singular_matrix_to_a_cost_in_large_units(seed):
    rng = np.random.default_rng(seed)
    cone = pymanopt.manifolds.SymmetricPositiveDefinite(4)
    mixing = rng.normal(size=(4, 4))
    covariances = [1e8 * np.cov((mixing + 0.5 * rng.normal(size=(4, 4))) @ rng.normal(size=(4, 40))) for _ in range(3)]
    problem = numpy_problem(
        cone,
        lambda x: np.mean([np.sum(np.log(scipy.linalg.eigvalsh(own, x)) ** 2) for own in covariances]) / 2,
        riemannian_gradient=lambda x: -np.mean([cone.log(x, own) for own in covariances], axis=0),
    )
    for tolerance in [None, 1e-6]:
        found = ours.RDRSOM(verbosity=0, min_gradient_norm=tolerance).run(problem, initial_point=np.eye(4))
        assert found.gradient_norm <= 1e-6


@pytest.mark.parametrize("optimizer", [ours.Auto, ours.TrustRegions])
def test_cost_evaluations_are_the_calls_of_the_cost(optimizer):
    weights = np.geomspace(1, 1e2, 300)
    calls = []
    problem = numpy_problem(
        pymanopt.manifolds.Sphere(300),
        lambda x: calls.append(1) or x @ (weights * x),
        euclidean_gradient=lambda x: 2 * weights * x,
    )
    assert optimizer(verbosity=0).run(problem).cost_evaluations == len(calls)
    calls.clear()
    with pytest.warns(rdrsom.ResultWarning, match="max cost evals"):
        assert 5 <= optimizer(verbosity=0, max_cost_evaluations=5).run(problem).cost_evaluations == len(calls) < 10
