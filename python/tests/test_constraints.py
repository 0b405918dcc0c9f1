"""Bounds, constraints and l1 terms, against answers that are known in closed form or from SciPy."""

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import rdrsom
from rdrsom import bench, manifolds

pytestmark = pytest.mark.filterwarnings("error")
METHODS = ["auto", "bfgs", "cg", "bb", "tr", "rdrsom", "rdrsom-exact", "sd", "paper-tr"]


def distance_to(target, scale=1.0):
    return lambda x: (0.5 * scale * np.sum((x - target) ** 2), scale * (x - target))


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def failing(*arguments, **keywords):
    with pytest.warns(rdrsom.ResultWarning):
        return rdrsom.minimize(*arguments, **keywords)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_nearest_nonnegative_unit_vector(method):
    target = normal(40)
    found = rdrsom.minimize(manifolds.Sphere(40), distance_to(target), bounds=Bounds(0, np.inf), method=method)
    positive = np.maximum(target, 0)
    assert found.status == "converged"
    assert found.point == pytest.approx(positive / np.linalg.norm(positive), abs=1e-6)
    assert found.point.min() == 0
    assert found.bound_multipliers == pytest.approx(np.minimum(target, 0), abs=1e-5)
    assert max(found.feasibility, found.stationarity) <= 1e-6


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("start", [None, 0.0, 1e9])
def test_an_l1_term_gives_soft_thresholding_with_exact_zeros_in_any_units(size, scale, start):
    target = size * normal(5, 6)
    first = None if start is None else np.full((5, 6), start * size)
    weight = 0.7 * size * scale
    found = rdrsom.minimize(manifolds.Euclidean(5, 6), distance_to(target, scale), start=first, l1=weight)
    answer = np.sign(target) * np.maximum(np.abs(target) - 0.7 * size, 0)
    assert found.point == pytest.approx(answer, abs=1e-6 * size)
    assert np.array_equal(found.point == 0, answer == 0)
    assert found.cost == pytest.approx(distance_to(target, scale)(answer)[0] + weight * np.abs(answer).sum(), rel=1e-7)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array, scipy.sparse.coo_matrix])
@pytest.mark.parametrize("spread", [0, 4, 8])
def test_equalities_of_very_unequal_sizes_give_the_eigenvalue_on_their_null_space(form, spread):
    a = normal(30, 30) + normal(30, 30).T
    plain = normal(6, 30, seed=1)
    rows = plain * np.logspace(-spread, spread, 6)[:, None]
    constraint = LinearConstraint(form(rows), 0, 0)
    found = rdrsom.minimize(manifolds.Sphere(30), lambda x: (x @ a @ x, 2 * a @ x), constraints=constraint)
    null = scipy.linalg.null_space(plain)
    assert found.cost == pytest.approx(np.linalg.eigvalsh(null.T @ a @ null)[0], rel=1e-7)
    assert np.abs(plain @ found.point).max() < 1e-6
    whole = 2 * a @ found.point + rows.T @ found.multipliers[0]
    assert np.linalg.norm(whole - (whole @ found.point) * found.point) < 1e-5


@pytest.mark.parametrize("has_jacobian", [True, False])
def test_problem_71_of_hock_and_schittkowski(has_jacobian):
    def cost(x):
        a, b, c, d = x
        return a * d * (a + b + c) + c, np.array([d * (2 * a + b + c), a * d, a * d + 1, a * (a + b + c)])

    jacobians = [lambda x: np.prod(x) / x, lambda x: 2 * x] if has_jacobian else ["2-point"] * 2
    constraints = [
        NonlinearConstraint(np.prod, 25, np.inf, jac=jacobians[0]),
        NonlinearConstraint(lambda x: x @ x, 40, 40, jac=jacobians[1]),
    ]
    start = np.array([1.0, 5, 5, 1])
    found = rdrsom.minimize(manifolds.Euclidean(4), cost, start=start, bounds=Bounds(1, 5), constraints=constraints)
    assert found.cost == pytest.approx(17.0140173, rel=1e-7)
    assert np.concatenate(found.multipliers) == pytest.approx([-0.55229366, 0.16146857], rel=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_a_linear_program_has_scipys_value(seed):
    a = np.abs(normal(15, 25, seed=seed))
    b = 1e3 * a.sum(axis=1)
    c = normal(25, seed=seed + 100)
    found = rdrsom.minimize(
        manifolds.Euclidean(25),
        lambda x: (c @ x, c),
        bounds=Bounds(0, np.inf),
        constraints=[LinearConstraint(a, -np.inf, b)],
    )
    assert found.cost == pytest.approx(scipy.optimize.linprog(c, a, b).fun, rel=1e-6)


@pytest.mark.parametrize("condition", [1e3, 1e6])
def test_badly_conditioned_least_squares_has_the_value_of_nnls(condition):
    left, _, right = np.linalg.svd(normal(60, 30), full_matrices=False)
    a = left * np.geomspace(1, condition**-0.5, 30) @ right
    b = a @ (normal(30, seed=1) + 1)
    found = rdrsom.minimize(
        manifolds.Euclidean(30), lambda x: (np.sum((a @ x - b) ** 2), 2 * a.T @ (a @ x - b)), bounds=Bounds(0, np.inf)
    )
    assert found.cost == pytest.approx(scipy.optimize.nnls(a, b)[1] ** 2, rel=1e-6)


def test_a_slack_constraint_changes_nothing():
    def cost(x):
        return scipy.optimize.rosen(x), scipy.optimize.rosen_der(x)

    found = rdrsom.minimize(manifolds.Euclidean(3), cost, start=np.zeros(3), bounds=Bounds(-5, 5))
    assert found.point == pytest.approx(1, abs=1e-6)
    assert not found.bound_multipliers.any()


def test_a_cost_that_falls_without_end_outside_its_bounds_is_kept_within_them():
    def cost(x):
        return -np.sum(x**4), -4 * x**3

    found = rdrsom.minimize(manifolds.Euclidean(5), cost, start=np.full(5, 0.3), bounds=Bounds(0, 2))
    assert found.point == pytest.approx(2)


def test_a_start_at_which_every_gradient_vanishes_is_left():
    weights = np.arange(1.0, 6)
    on_sphere = NonlinearConstraint(lambda x: x @ x, 4, 4, jac=lambda x: 2 * x)
    found = rdrsom.minimize(
        manifolds.Euclidean(5), lambda x: (weights @ x**2, 2 * weights * x), start=np.zeros(5), constraints=on_sphere
    )
    assert found.cost == pytest.approx(4, rel=1e-7)


def test_a_point_is_found_where_there_is_no_cost_and_one_constraint_is_the_manifolds_own():
    constraints = [NonlinearConstraint(lambda x: x @ x - 1, 0, 0), LinearConstraint(np.ones(9), 2.9, 2.9)]
    found = rdrsom.minimize(manifolds.Sphere(9), lambda x: (0.0, 0 * x), constraints=constraints)
    assert found.point.sum() == pytest.approx(2.9, rel=1e-7)


def test_a_cost_in_single_precision_converges():
    target = normal(40).astype(np.float32)
    cost = distance_to(target)
    found = rdrsom.minimize(manifolds.Sphere(40), lambda x: cost(x.astype(np.float32)), bounds=Bounds(0, np.inf))
    positive = np.maximum(target, 0)
    assert found.point == pytest.approx(positive / np.linalg.norm(positive), abs=1e-4)


INFEASIBLE = {
    "beyond the sphere": (manifolds.Sphere(20), {"bounds": Bounds(0.5, np.inf)}),
    "just beyond it": (manifolds.Sphere(20), {"constraints": LinearConstraint(np.eye(20)[0], 1.001, np.inf)}),
    "two planes": (manifolds.Euclidean(20), {"constraints": LinearConstraint(np.ones((2, 20)), [1, 2], [1, 2])}),
    "no root": (
        manifolds.Euclidean(20),
        {"constraints": NonlinearConstraint(lambda x: x @ x, -1, -1, lambda x: 2 * x)},
    ),
    "a row of zeros": (manifolds.Sphere(20), {"constraints": LinearConstraint(np.zeros(20), 1, 1)}),
    "box and plane": (
        manifolds.Euclidean(20),
        {"bounds": Bounds(0, 1), "constraints": LinearConstraint(1e-8 * np.ones(20), 21e-8, np.inf)},
    ),
}


@pytest.mark.parametrize("method", ["auto", "cg", "tr"])
@pytest.mark.parametrize("name", INFEASIBLE)
def test_an_infeasible_problem_ends_soon_and_says_so(name, method):
    manifold, limits = INFEASIBLE[name]
    found = failing(manifold, distance_to(normal(20)), method=method, **limits)
    assert found.status == "infeasible"
    assert found.feasibility > 1e-4
    assert found.cost_evaluations < 2000


@pytest.mark.parametrize("factor", [-1, 2, np.arange(10)])
def test_a_wrong_jacobian_is_named_and_never_converges(factor):
    right = LinearConstraint(np.ones(10), -9, 9)
    wrong = NonlinearConstraint(lambda x: np.sum(x**3), 0.5, 0.5, jac=lambda x: factor * 3 * x**2)
    arguments = (manifolds.Sphere(10), distance_to(normal(10)))
    check = rdrsom.check_gradient(*arguments, constraints=[right, wrong])
    assert not check and "constraint 1" in check.message
    assert rdrsom.check_gradient(*arguments, constraints=[right])
    found = failing(*arguments, constraints=[right, wrong])
    assert found.status == "stalled" and "Jacobian of constraint 1" in found.message


def test_constraints_act_on_the_entries_that_the_user_sees():
    target = np.array([[2.0, -1], [-1, 2]])
    found = rdrsom.minimize(manifolds.SymmetricPositiveDefinite(2), distance_to(target), bounds=Bounds(0, 1.5))
    assert found.point == pytest.approx(1.5 * np.eye(2), abs=1e-6)

    def cost(x):
        return np.sum((x[0] - 1) ** 2) - x[1][0], [2 * (x[0] - 1), np.array([-1.0, 0])]

    product = manifolds.Product(manifolds.Euclidean(3), manifolds.Sphere(2))
    upper = [0.5, 2, 2, 0.6, 1]
    total = LinearConstraint([0, 1, 1, 0, 0], 1, 1)
    found = rdrsom.minimize(product, cost, bounds=Bounds([0, 0, 0, 0, -1], upper), constraints=total)
    assert found.point[0] == pytest.approx(0.5, abs=1e-6)
    assert np.abs(found.point[1]) == pytest.approx([0.6, 0.8], abs=1e-6)
    assert found.bound_multipliers[0] == pytest.approx([1, 0, 0], abs=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_each_factor_of_a_product_may_have_its_own_units(unit):
    target = normal(5)
    c = normal(6, seed=1)

    def cost(x):
        miss = x[0] / unit - target
        return 0.5 * miss @ miss - c @ x[1], [miss / unit, -c]

    product = manifolds.Product(manifolds.Euclidean(5), manifolds.Sphere(6))
    found = rdrsom.minimize(product, cost, bounds=Bounds(0, np.inf))
    assert found.point[0] / unit == pytest.approx(np.maximum(target, 0), abs=1e-5)
    assert found.point[1] == pytest.approx(np.maximum(c, 0) / np.linalg.norm(np.maximum(c, 0)), abs=1e-5)


def test_a_complex_point_takes_a_nonlinear_constraint():
    def cost(z):
        return -np.real(z.sum()), -np.ones(4, complex)

    found = rdrsom.minimize(manifolds.ComplexCircle(4), cost, constraints=NonlinearConstraint(np.imag, 0.6, np.inf))
    assert found.cost == pytest.approx(-3.2, rel=1e-7)


def test_a_maximum_pays_for_its_l1_term():
    c = np.array([3.0, 0.5, -2])
    found = rdrsom.minimize(manifolds.Sphere(3), lambda x: (c @ x, c), l1=1, maximize=True, starts=3)
    assert found.cost == pytest.approx(np.sqrt(5), rel=1e-7)


def test_bounds_on_a_basis_of_a_subspace_are_a_mistake():
    a = np.diag(np.arange(8.0))
    found = failing(manifolds.Grassmann(8, 2), lambda x: (np.sum(x * (a @ x)), 2 * a @ x), l1=0.1)
    assert "basis" in found.message


def test_limits_and_callbacks_work_as_for_any_run():
    arguments = (manifolds.Stiefel(30, 3), distance_to(normal(30, 3)))
    assert failing(*arguments, l1=0.5, max_iterations=7).iterations == 7
    assert failing(*arguments, l1=0.5, max_time=0).status == "max_time"
    seen = []

    def callback(iteration, cost, norm, count, point):
        seen.append(cost - arguments[1](point)[0] - 0.5 * np.abs(point).sum())
        return iteration == 20

    assert failing(*arguments, l1=0.5, callback=callback).status == "interrupted"
    assert seen == pytest.approx([0] * 21, abs=1e-12)

    def interrupted(x):
        calls.append(x)
        if len(calls) > 30:
            raise KeyboardInterrupt
        return x[0]

    calls = []
    with pytest.raises(KeyboardInterrupt):
        rdrsom.minimize(*arguments, constraints=NonlinearConstraint(interrupted, 0.1, 0.1))


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"bounds": Bounds(np.zeros(4), 1)}, "one number or 3"),
        ({"bounds": [(1, 0)] * 3}, "no number lies between"),
        ({"bounds": Bounds(np.nan, 1)}, "NaN"),
        ({"bounds": Bounds(0, 1, keep_feasible=True)}, "keep_feasible"),
        ({"l1": -1}, "0 or more"),
        ({"constraints": LinearConstraint(np.ones((2, 4)), 0, 0)}, "3 columns"),
        ({"constraints": LinearConstraint([1, np.nan, 0], 0, 0)}, "finite"),
        ({"constraints": NonlinearConstraint(np.sum, 1.5, 1.5, jac=lambda x: np.ones(4))}, "Jacobian of constraint 0"),
        ({"constraints": [np.sum]}, "must be a LinearConstraint"),
    ],
)
def test_bad_limits_are_refused_with_their_cause(limits, cause):
    with pytest.raises(ValueError, match=cause):
        rdrsom.minimize(manifolds.Sphere(3), distance_to(np.ones(3)), **limits)


def test_many_sparse_constraints_on_a_large_point_need_no_dense_matrix():
    n = 50_000
    target = normal(n)
    pairs = scipy.sparse.kron(scipy.sparse.eye_array(n // 2), [[1, -1]])
    found = rdrsom.minimize(manifolds.Euclidean(n), distance_to(target), constraints=LinearConstraint(pairs, 0, 0))
    assert np.abs(found.point - np.repeat(target.reshape(-1, 2).mean(axis=1), 2)).max() < 1e-5


def test_an_outside_solver_is_judged_by_its_point():
    def subgradient(task, steps=600):
        x = task.start
        for k in range(steps):
            direction = task.jacobian_transpose_product(x, task.limits[2] * np.sign(task.constraint_values(x)))
            tangent = task.project(x, direction)
            x = task.retract(x, -0.5 * 0.97**k * tangent / task.norm(tangent))
        return x

    solvers = {"patient": subgradient, "hasty": lambda task: subgradient(task, 60)}
    patient, hasty = bench.run(["robust-plane"], solvers, case="n=10 m=300")
    assert (patient["status"], hasty["status"]) == ("converged", "stalled")
    assert patient["relative_error"] < 1e-5
    assert patient["cost_evals"] == patient["grad_evals"] == 600


def test_a_solver_that_ignores_the_constraints_solves_nothing():
    def equal_rows(task):
        return np.full_like(task.start, task.start.size**-0.5)

    (run,) = bench.run(["theta"], [equal_rows], case="q=13")
    assert run["status"] == "infeasible"
    assert run["fval"] == pytest.approx(-13)
    assert run["evals_to_1e-2"] is None


def test_a_task_has_the_jacobians_products_and_the_proximal_map():
    task = bench.instances("bounded-correlation")[0]
    v = task.random_tangent(task.start)
    weights = normal(task.limits[0].size)
    ahead, behind = (task.constraint_values(task.start + step * v) for step in [1e-4, -1e-4])
    assert task.jacobian_product(task.start, v) == pytest.approx((ahead - behind) / 2e-4, abs=1e-9)
    pulled = task.jacobian_transpose_product(task.start, weights)
    assert task.inner(pulled, v) == pytest.approx(weights @ task.jacobian_product(task.start, v))
    assert np.array_equal(task.prox(weights, 1.0), np.minimum(weights, task.limits[1]))


def test_a_users_own_instance_may_have_constraints():
    target = normal(20)
    least = 0.5 * np.sum(np.minimum(target, 0) ** 2)
    own = bench.Instance("own", manifolds.Euclidean(20), distance_to(target), bounds=Bounds(0, np.inf), optimum=least)
    runs = bench.run([own], ["auto", "cg"])
    assert [run["status"] for run in runs] == ["converged"] * 2
    assert all(abs(run["relative_error"]) < 1e-5 and run["constraint_violation"] <= 1e-6 for run in runs)
