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
