"""`rdrsom.bench`: problems and solvers of one's own, in one script."""

import json
import signal
import sys

import numpy as np
import pandas as pd
import pymanopt
import pytest

from rdrsom import bench
from rdrsom.manifolds import Sphere

RUNGS = np.arange(1.0, 21.0)


def ladder(name="ladder", cost=lambda x: RUNGS @ x**2, **more):
    return bench.Instance(name, Sphere(20), cost, lambda x: 2 * RUNGS * x, optimum=1.0, **more)


def descend(task, shrink=0.5):
    x = task.start
    size = 1.0
    iterations = 0
    while not task.is_done(task.norm(gradient := task.gradient(x)), iterations):
        cost = task.cost(x)
        while task.cost(trial := task.retract(x, -size * gradient)) > cost - 0.1 * size * task.norm(gradient) ** 2:
            size *= shrink
        x = trial
        size = 2 * size
        iterations = iterations + 1
    return x


def test_every_kind_of_problem_meets_every_kind_of_solver(tmp_path, run_process):
    manifold = pymanopt.manifolds.Sphere(20)
    function = pymanopt.function.numpy(manifold)
    cost = function(lambda x: RUNGS @ x**2)
    gradient = function(lambda x: 2 * RUNGS * x)
    problems = [ladder(), "karcher", {"theirs": pymanopt.Problem(manifold, cost, euclidean_gradient=gradient)}]
    solvers = ["bfgs", descend, pymanopt.optimizers.TrustRegions()]
    runs = pd.DataFrame(bench.run(problems, solvers, seeds=2, vary={"shrink": [0.2, 0.5]}, out=tmp_path))
    assert len(runs) == 4 * 4 * 2 and set(runs.status) == {"converged"} and runs.counted_by_suite.all()
    assert set(runs.solver) == {"bfgs", "descend(shrink=0.2)", "descend(shrink=0.5)", "TrustRegions"}
    assert runs[runs.experiment != "karcher"].fval.to_numpy() == pytest.approx(1)
    # Trials that ask only for the cost are counted too.
    own = runs[runs.method == "descend"]
    assert (own.cost_evals > own.grad_evals).all() and (own.grad_evals == own.iterations + 1).all()
    assert run_process([sys.executable, "-m", "rdrsom", "check", tmp_path]).returncode == 0
    bench.report(tmp_path, baseline="descend(shrink=0.5)")
    assert "evaluations against shrink" in (tmp_path / "report.md").read_text()


def test_an_exception_fails_one_run_and_a_skip_is_shown():
    kept = []

    def broken(task):
        kept.append(task)
        return 1 / 0

    def newton(task):
        return descend(task) if task.has_hessian else task.skip("it needs a Hessian")

    def cost(x):
        assert x.any(), "no such point"
        return RUNGS @ x**2

    solvers = [
        broken,
        newton,
        {"wild": lambda task: task.cost(0 * task.start), "short": lambda task: [[1.0]]},
        "bb",
    ]
    runs = bench.run(ladder(cost=cost), solvers)
    assert [run["status"] for run in runs] == ["failed", "skipped", "failed", "failed", "converged"]
    assert "ZeroDivisionError" in runs[0]["failure"] and "return 1 / 0" in runs[0]["stderr"]
    assert runs[1]["failure"] == "it needs a Hessian" and "no such point" in runs[2]["stderr"]
    with pytest.raises(ValueError, match="run has ended"):
        kept[0].cost(kept[0].start)


def test_ctrl_c_keeps_what_is_finished_and_changed_code_is_never_stale(tmp_path):
    def impatient(task):
        if task.problem == "second":
            signal.raise_signal(signal.SIGINT)
        return descend(task)

    problems = [ladder("first"), ladder("second")]
    # A background job starts with Ctrl-C ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        bench.run(problems, {"mine": impatient}, out=tmp_path)
    signal.signal(signal.SIGINT, handler)
    assert len(json.loads((tmp_path / "first.json").read_text())["runs"]) == 1
    assert {run["status"] for run in bench.run(problems, {"mine": descend}, out=tmp_path)} == {"converged"}
    lazy = {"mine": lambda task: task.start}
    assert {run["status"] for run in bench.run(problems, lazy, out=tmp_path, reuse=True)} == {"converged"}
    assert {run["status"] for run in bench.run(problems, lazy, out=tmp_path)} == {"stalled"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"problems": "subspac"}, "no family"),
        ({"problems": [3]}, "a problem is"),
        ({"problems": ladder("karcher")}, "another"),
        ({"solvers": [lambda task: None]}, "lambda"),
        ({"solvers": {"cg": descend}}, "built-in"),
        ({"vary": {"speed": [1]}}, "no solver takes"),
        ({"size": "huge"}, "small, medium"),
    ],
)
def test_mistakes_are_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        bench.run(**{"problems": "karcher"} | arguments)


@pytest.mark.parametrize("family", bench.families()[4:])
def test_pymanopts_trust_regions_reach_each_familys_optimum(family):
    easy = bench.instances(family, seed=1)[0]
    optimizer = pymanopt.optimizers.TrustRegions(min_gradient_norm=easy.tolerance, verbosity=0)
    cost = optimizer.run(easy.pymanopt_problem(), initial_point=easy.start).cost
    assert cost == pytest.approx(easy.optimum, abs=1e-6 * (easy.cost(easy.start) - easy.optimum))


def test_the_study_ends_in_a_table_and_figures(tmp_path, repository, run_process):
    process = run_process([sys.executable, repository / "examples/method_study.py", tmp_path], limit=400)
    assert process.returncode == 0, process.stderr
    assert "spectral(shrink=0.5,memory=50)" in (tmp_path / "report.tex").read_text()
    assert len(list(tmp_path.glob("report-figures/*.svg"))) > 40
