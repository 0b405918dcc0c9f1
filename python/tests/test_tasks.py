"""The example solvers, run by the command on each kind of task."""

import json
import shlex
import sys

import pytest

PROBLEMS = [
    "maxcut --graph G14 --cut-effort 0",
    "kohn-sham --n 100 --rank 5",
    "kmeans --data blobs --n 300",
    "snl --n 100",
    "snl --n 100 --warm-start",
]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_examples_converge_with_our_counts(problem, repository, run_process):
    folder = repository / "examples/external"
    flags = []
    examples = {
        "gd": ["gradient_descent.py"],
        "py-cg": ["pymanopt_solvers.py", "cg"],
        "py-tr": ["pymanopt_solvers.py", "tr"],
    }
    for name, (program, *rest) in examples.items():
        flags += ["--external", f"{name}={shlex.join([sys.executable, str(folder / program), *rest])}"]
    process = run_process(
        [sys.executable, "-m", "rdrsom", *problem.split(), "--solver", "tr", "--format", "json", *flags]
    )
    ours, *theirs = json.loads(process.stdout)["runs"]
    for run in theirs:
        assert run["status"] == "converged", run
        assert run["fval"] == pytest.approx(ours["fval"], rel=0.6 if problem.startswith("snl") else 1e-2)
        assert run["grad_evals"] > run["iterations"] / 2 > 0
        assert (run["hess_evals"] > 0) == (run["solver"] == "py-tr")


CHANNEL_CLIENT = """
import json, sys
import numpy as np
import rdrsom

task = rdrsom.Task()
facts = json.load(open(sys.argv[-1] + "/task.json"))
requests, replies = open(facts["channel"][0], "wb"), open(facts["channel"][1], "rb")

def ask(code, count, *operands):
    numbers = np.concatenate([np.ravel(operand) for operand in operands])
    requests.write(np.array([code, numbers.size, *numbers], "<f8").tobytes())
    requests.flush()
    return np.frombuffer(replies.read(8 * count), "<f8")

x, v, count = task.start, task.random_tangent(task.start), facts["constraints"]
w = np.cos(np.arange(count))
assert count > 0 and np.array_equal(np.load(sys.argv[-1] + "/limits.npy").T, task.limits)
assert np.array_equal(ask(17, count, x), task.constraint_values(x))
assert np.array_equal(ask(18, count, x, v), task.jacobian_product(x, v))
assert np.array_equal(ask(19, x.size, x, w), task.jacobian_transpose_product(x, w).ravel())
assert np.array_equal(ask(20, count, w, 0.5), task.prox(w, 0.5))
task.skip("all is alike")
"""


def outside_runs(run_process, program, *arguments):
    external = f"mine={shlex.join([sys.executable, str(program)])}"
    words = ["bench", *arguments, "--solver", "bfgs", "--format", "json", "--external", external]
    runs = json.loads(run_process([sys.executable, "-m", "rdrsom", *words]).stdout)["runs"]
    return [run for run in runs if run["solver"] == "mine"]


def test_the_channel_and_a_task_give_the_same_constraints(tmp_path, run_process):
    (tmp_path / "client.py").write_text(CHANNEL_CLIENT)
    (tmp_path / "graph.txt").write_text("5 4\n1 2 1\n2 3 2\n3 1 1\n3 4 1\n")
    for arguments in [["sparse-pca", "bounded-correlation"], ["theta", "--data", tmp_path / "graph.txt"]]:
        runs = outside_runs(run_process, tmp_path / "client.py", *arguments)
        assert runs and {run["failure"] for run in runs} == {"all is alike"}


def test_the_proximal_example_solves_what_it_takes_and_skips_the_rest(repository, run_process):
    runs = outside_runs(run_process, repository / "examples/external/proximal_gradient.py", "nonnegative", "theta")
    assert [run["status"] for run in runs] == ["converged"] * 2 + ["skipped"] * 2
    assert all(run["relative_error"] < 1e-5 for run in runs[:2])
