"""No outside solver wins or loses wrongly, and a bad one costs only its own run."""

import itertools
import json
import time
from concurrent.futures import ThreadPoolExecutor

import autograd.numpy as anp
import numpy as np
import pymanopt
import pytest
from descent import descent
from pymanopt.optimizers import SteepestDescent

import rdrsom.pymanopt as ours
from rdrsom import bench
from rdrsom.manifolds import Sphere, Stiefel


def verdict_of(folder, **options):
    bench.report(folder, **options)
    return next(line for line in (folder / "report.md").read_text().splitlines() if line.startswith("The benchmark"))


def axes(weights):
    return bench.Instance("own", Sphere(len(weights)), lambda x: weights @ x**2, lambda x: 2 * weights * x)


def test_work_in_a_solvers_own_code_is_not_free(tmp_path):
    a = np.diag(np.arange(1.0, 21))
    instance = bench.Instance("axes", Stiefel(20, 3), lambda x: np.vdot(x, a @ x), lambda x: 2 * a @ x, optimum=6.0)

    def slow(_):
        time.sleep(0.2)
        return np.linalg.eigh(a)[1][:, :3]

    runs = bench.run([instance], ["rdrsom", slow], seeds=3, out=tmp_path)
    assert all(run["solve_s"] >= 0.2 for run in runs if run["solver"] == "slow")
    assert "Start with slow" not in verdict_of(tmp_path)


def test_start_up_is_part_of_a_runs_time():
    calls = itertools.count()

    def warm(task):
        time.sleep(0.1 * (next(calls) % 3 == 0))
        return descent(task)

    assert all(run["startup_s"] <= run["time_s"] for run in bench.run(["tyler"], [warm], repeat=3))


def test_a_solver_that_mostly_crashes_is_not_recommended(tmp_path):
    families = ["tyler", "karcher", "lyapunov", "procrustes", "subspace", "correlation"]

    def steady(task):
        task.cost(task.start)
        time.sleep(0.1)
        return descent(task)

    def crashy(task):
        if task.problem in families[2:]:
            raise ValueError
        return descent(task)

    bench.run(families, [steady, crashy], out=tmp_path)
    assert "Start with crashy" not in verdict_of(tmp_path)


def test_giving_up_does_not_pay(tmp_path):
    solvers = {"patient": descent, "hasty": lambda task: descent(task, limit=8)}
    bench.run(["tyler", "karcher", "lyapunov", "procrustes"], ["bfgs", solvers], seeds=2, out=tmp_path)
    assert "the nearest, hasty" not in verdict_of(tmp_path, baseline="bfgs")


def test_an_edited_problem_is_another_instance(tmp_path):
    bench.run([axes(np.arange(1.0, 51))], ["cg", "bfgs"], out=tmp_path)
    bench.run([axes(np.arange(6.0, 56))], ["cg", "bb"], out=tmp_path)
    runs = [json.loads(path.read_text())["run"] for path in tmp_path.glob("runs/*.json")]
    assert len({run["instance_hash"] for run in runs}) == len({round(run["fval"], 3) for run in runs})


def test_a_step_past_the_tolerance_loses_nothing():
    runs = bench.run(["joint-diagonalization"], [SteepestDescent()], seeds=3)
    assert {run["status"] for run in runs} == {"converged"}


@pytest.mark.parametrize("seed", range(3))
def test_a_pymanopt_optimizer_gets_the_problems_own_geometry(seed):
    cone = pymanopt.manifolds.SymmetricPositiveDefinite(5)
    scatter = np.cov(40 * np.random.default_rng(seed).normal(size=(5, 12)))

    @pymanopt.function.autograd(cone)
    def cost(x):
        return anp.linalg.slogdet(x)[1] + anp.trace(anp.linalg.solve(x, scatter))

    least = np.linalg.slogdet(scatter)[1] + 5
    instance = bench.Instance.from_pymanopt("gauss", pymanopt.Problem(cone, cost), start=np.eye(5), optimum=least)
    (run,) = bench.run([instance], [SteepestDescent()], max_time=5)
    assert run["status"] != "failed" and run["gap_left"] < 1e-6


def test_an_optimizer_keeps_its_arguments():
    instance = axes(np.linspace(1, 50, 30))
    runs = [bench.run([instance], [ours.ConjugateGradient(rule)])[0] for rule in ["FletcherReeves", "PolakRibiere"]]
    assert runs[0]["iterations"] != runs[1]["iterations"]


def test_pymanopt_meets_no_nan_and_pays_for_no_absent_preconditioner():
    task = bench.instances("karcher")[1]
    found = SteepestDescent(max_iterations=30, verbosity=0).run(task.pymanopt_problem(), initial_point=task.start)
    assert np.isfinite(found.cost)
    task = bench.instances("modes")[0]
    gradient = task.gradient(task.start)
    assert task.pymanopt_problem().preconditioner(task.start, gradient) is gradient


def test_a_request_with_nan_fails_one_run():
    def diverges(task):
        return task.retract(task.start, np.full_like(task.start, np.nan))

    assert [run["status"] for run in bench.run(["svd"], [diverges, "cg"])] == ["failed", "converged"] * 2


def test_a_function_that_never_asks_is_stopped():
    def forever(task):
        while True:
            task.gradient(task.start)

    assert {run["status"] for run in bench.run(["rayleigh"], [forever], max_time=0.3)} == {"max_time"}


def test_threads_may_share_a_task():
    def threaded(task):
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda shift: task.cost(np.roll(task.start, shift)), range(8)))
        return task.start

    slow = bench.Instance("own", Sphere(9), lambda x: time.sleep(0.01) or x[0], lambda _: np.eye(9)[0])
    (run,) = bench.run([slow], [threaded])
    assert run["status"] == "stalled" and run["cost_evals"] == 8


def test_a_task_has_the_runs_seed():
    seeds = []
    bench.run([axes(np.arange(1.0, 5))], {"seeded": lambda task: seeds.append(task.seed) or task.start}, seeds=3)
    assert seeds == [0, 1, 2]
