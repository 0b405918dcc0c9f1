"""What a method's author needs: the geometry, a study's settings, and a report to publish from."""

import re
import shutil
import subprocess
import sys

import autograd.numpy as anp
import numpy as np
import pymanopt
import pytest
from descent import descent
from pymanopt.optimizers import ConjugateGradient, NelderMead, ParticleSwarm

import rdrsom
from rdrsom import bench, manifolds
from rdrsom.pymanopt import Auto, TrustRegions

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


@pytest.mark.parametrize("family", bench.families())
def test_a_task_states_its_geometry_truly(family):
    task = bench.instances(family)[0]
    x = task.start
    v = task.random_tangent(x)
    step = 1e-3 * np.linalg.norm(x) / np.sqrt(len(x))
    curvature = task.inner(v, task.hessian(x, v))
    slack = 1e-3 * task.norm(task.hessian(x, v))
    for order in [1, 2]:
        ends = [task.cost(task.retract(x, t * v, order=order)) for t in [step, -step]]
        is_second_order = abs((sum(ends) - 2 * task.cost(x)) / step**2 - curvature) < slack
        assert is_second_order or max(order, task.retraction_order) == 1

    long = 100 * step * v
    assert task.norm(task.inverse_retraction(x, task.retract(x, long)) - long) < 1e-7 * task.norm(long)
    if task.has_log:
        assert task.distance(task.exp(x, long), x) == pytest.approx(task.norm(long))
    else:
        with pytest.raises(NotImplementedError, match="inverse_retraction"):
            task.log(x, x)
    assert not np.array_equal(task.random_point(), task.random_point())


@pytest.mark.parametrize("family", bench.families())
def test_the_euclidean_gradient_holds_off_the_manifold(family):
    task = bench.instances(family)[0]
    noise = np.random.default_rng(0).normal(size=(2, *task.start.shape)) * np.abs(task.start).mean()
    x = task.start + 0.02 * noise[0]
    slope = (task.cost(x + 1e-6 * noise[1]) - task.cost(x - 1e-6 * noise[1])) / 2e-6
    assert task.inner(task.euclidean_gradient(x), noise[1]) == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (manifolds.Sphere(5), pymanopt.manifolds.Sphere(5)),
        (manifolds.Grassmann(7, 3), pymanopt.manifolds.Grassmann(7, 3)),
        (manifolds.SymmetricPositiveDefinite(4), pymanopt.manifolds.SymmetricPositiveDefinite(4)),
        (manifolds.PoincareBall(3, 2), pymanopt.manifolds.PoincareBall(3, k=2)),
    ],
    ids=repr,
)
def test_geodesics_are_those_of_pymanopt(ours, theirs):
    x = ours.random_point(1)
    y = ours.random_point(2)
    v = ours.log(x, y)
    assert np.allclose(v, theirs.log(x, y)) and ours.distance(x, y) == pytest.approx(theirs.dist(x, y))
    assert ours.distance(ours.exp(x, v), y) < 1e-7
    # A geodesic's velocity is parallel along it.
    assert np.allclose(ours.transport(x, y, v), -ours.log(y, x))


@pytest.mark.parametrize("method", ["auto", "bfgs", "cg", "tr", "rdrsom"])
@pytest.mark.parametrize("size", [8, 300])
def test_a_minimum_may_lie_on_the_boundary_of_the_simplex(method, size):
    target = np.random.default_rng(size).normal(size=size) * 3 / size
    ordered = np.sort(target)[::-1]
    nearest = np.maximum(target - np.max((np.cumsum(ordered) - 1) / np.arange(1, size + 1)), 0)
    found = rdrsom.minimize(
        manifolds.Simplex(size), lambda x: (np.sum((x - target) ** 2), 2 * (x - target)), method=method
    )
    assert found.status == "converged" and np.linalg.norm(found.point - nearest) < 1e-4 * np.linalg.norm(nearest)


@pytest.mark.parametrize("optimizer", [Auto, TrustRegions])
def test_pymanopts_poincare_ball_has_its_mean(optimizer):
    ball = pymanopt.manifolds.PoincareBall(2)
    points = np.random.default_rng(0).uniform(-0.3, 0.6, (20, 2))

    @pymanopt.function.autograd(ball)
    def cost(x):
        squares = anp.sum((points - x) ** 2, 1) / ((1 - anp.dot(x, x)) * (1 - (points**2).sum(1)))
        return anp.mean(anp.arccosh(1 + 2 * squares) ** 2)

    mean = optimizer(verbosity=0).run(pymanopt.Problem(ball, cost), initial_point=np.zeros(2)).point
    assert np.linalg.norm(sum(ball.log(mean, point) for point in points)) < 1e-5


class Fisher(pymanopt.manifolds.manifold.Manifold):
    """The open simplex, as a user writes it."""

    def __init__(self, size):
        super().__init__("simplex", size - 1)

    def inner_product(self, x, u, v):
        return float(np.sum(u * v / x))

    def norm(self, x, u):
        return self.inner_product(x, u, u) ** 0.5

    def projection(self, x, u):
        return u - u.sum() * x

    to_tangent_space = projection

    def euclidean_to_riemannian_gradient(self, x, gradient):
        return self.projection(x, x * gradient)

    def retraction(self, x, u):
        y = x * np.exp(u / x)
        return y / y.sum()

    def transport(self, x, y, u):
        return self.projection(y, u)

    def random_point(self):
        return np.random.dirichlet(np.ones(self.dim + 1))

    def random_tangent_vector(self, x):
        raise NotImplementedError

    def zero_vector(self, x):
        return np.zeros_like(x)


def likelihood(counts, sign=1):
    manifold = Fisher(len(counts))
    function = pymanopt.function.numpy(manifold)
    gradient = function(lambda x: -sign * counts / x)
    return pymanopt.Problem(manifold, function(lambda x: -counts @ np.log(x)), euclidean_gradient=gradient)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_auto_follows_a_manifold_of_the_users_own(scale):
    counts = scale * np.arange(1.0, 41)
    np.random.seed(0)
    for start in [None, counts / counts.sum()]:
        found = Auto(verbosity=0).run(likelihood(counts), initial_point=start)
        assert np.allclose(found.point, counts / counts.sum(), rtol=1e-4) and "grad norm" in found.stopping_criterion
    with pytest.warns(rdrsom.ResultWarning, match="stalled"):
        Auto(verbosity=0).run(likelihood(counts, sign=-1))


def test_such_a_manifold_runs_in_a_benchmark(tmp_path):
    counts = np.arange(1.0, 7)
    own = bench.Instance.from_pymanopt("dice", likelihood(counts), optimum=-counts @ np.log(counts / counts.sum()))
    with pytest.warns(UserWarning, match="cg cannot use the metric"):
        runs = bench.run([own, "tyler"], ["auto", "cg", ConjugateGradient()], seeds=2, out=tmp_path)
    assert {run["solver"] for run in runs if run["experiment"] == "dice"} == {"own-metric-bfgs", "ConjugateGradient"}
    assert all(abs(run["relative_error"]) < 1e-6 for run in runs)
    bench.report(tmp_path)


def test_an_optimizer_with_a_population_is_skipped():
    runs = bench.run(["tyler"], [NelderMead(), ParticleSwarm()])
    assert all(run["status"] == "skipped" and "population" in run["failure"] for run in runs)


def test_a_study_has_its_own_cases_tolerance_and_budget(tmp_path):
    (run,) = bench.run(["subspace"], ["tr"], case="n=70 p=3", tolerance=1e-10, out=tmp_path)
    assert run["instance"] == "n=70 p=3 gap=0.1" and run["relative_tol"] == 1e-10 and run["status"] == "converged"
    efforts = [run[f"evals_to_1e-{digits}"] for digits in [2, 4, 6, 8]]
    assert efforts == sorted(efforts) and efforts[0] < efforts[-1] <= run["grad_evals"] + run["hess_evals"]
    traces = bench.traces(tmp_path)
    assert traces[-1]["gradnorm"] == pytest.approx(run["gradnorm"])
    subprocess.run([sys.executable, "-m", "rdrsom", "pack", tmp_path], check=True)
    assert bench.traces(tmp_path) == traces
    with pytest.raises(ValueError, match="no saved runs"):
        bench.traces(tmp_path / "absent")

    (other,) = bench.run(["subspace"], ["tr"], case="n=70 p=3", instance_seed=1)
    assert other["start_fval"] != run["start_fval"] and other["instance"].endswith("seed=1")
    for run in bench.run(["brockett"], ["cg", descent, ConjugateGradient()], max_evaluations=20):
        assert run["status"] == "max_evaluations" and 20 <= run["cost_evals"] < 30 and run["evals_to_1e-8"] is None
    for case, words in [("m=3", "has no case"), ("n=1e7", "GB"), ("n=3 p=5", "rank")]:
        with pytest.raises(ValueError, match=words):
            bench.run(["subspace"], ["cg"], case=case)


def test_a_report_is_on_the_users_solver_and_holds_its_data(tmp_path):
    bench.run(["subspace", "tyler"], ["tr", "bfgs", descent], seeds=2, out=tmp_path)
    bench.report(tmp_path)
    text = (tmp_path / "report.md").read_text()
    assert text.split("\n\n")[2].startswith("descent solves 8 of 8") and "| Hessian products |" in text
    bench.report(tmp_path, solvers=["tr", "bfgs"], families=["tyler"], accuracy=1e-4, by="iterations")
    text = (tmp_path / "report.md").read_text()
    assert "as many iterations" in text and "descent" not in text and "subspace" not in text

    profile = min(tmp_path.glob("report-figures/*data-profile*.csv"))
    drawn = {float(x) for x in re.findall(r"\(([\d.e-]+),", profile.with_suffix(".tex").read_text())}
    assert {float(line.split(",")[1]) for line in profile.read_text().splitlines()[1:]} <= drawn


def compile_latex(path):
    words = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", path.name]
    ended = subprocess.run(words, cwd=path.parent, capture_output=True, text=True, errors="replace")
    assert ended.returncode == 0, ended.stdout[-2000:]


@needs_latex
def test_any_latin_name_compiles(tmp_path, command):
    graph = tmp_path / "«Þórshöfn» Łódź.csv"
    graph.write_text("a,b\nb,c\nc,a\nc,d\n")
    command("maxcut", "--graph", graph, "--solver", "cg,bb", "--out", tmp_path / "out")
    bench.report(tmp_path / "out")
    compile_latex(tmp_path / "out/report.tex")


@needs_latex
def test_the_study_of_an_accelerated_method_ends_in_a_paper(tmp_path, repository, run_process):
    ended = run_process([sys.executable, repository / "examples/accelerated_study.py", tmp_path])
    assert ended.returncode == 0, ended.stderr
    assert (tmp_path / "paper.pdf").stat().st_size > 10_000
    assert "nesterov solves 24 of 24" in (tmp_path / "1e-2/report.md").read_text()


@pytest.mark.parametrize("family", ["subspace", "brockett", "rayleigh", "correlation"])
def test_rounding_does_not_grow_along_geodesics(family):
    task = next(iter(bench.instances(family)))
    x = task.start
    for _ in range(300):
        gradient = task.gradient(x)
        x = task.exp(x, 0.3 * gradient / task.norm(gradient) + 1e-9 * x)
    assert np.abs(task.retract(x, 0 * x) - x).max() < 1e-12


def test_the_least_case_of_a_family_runs():
    assert bench.run(["joint-diagonalization"], ["auto"], case="n=1")[0]["fval"] == 0
