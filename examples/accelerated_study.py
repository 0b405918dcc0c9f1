"""A study of an accelerated gradient method, from its geometry to the table and the profiles of a paper.

Run it as `python examples/accelerated_study.py OUT`. With `pdflatex` on the path it ends in `OUT/paper.pdf`.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import rdrsom
from numpy.typing import NDArray
from rdrsom import bench

FAMILIES = ["subspace", "karcher", "tyler", "correlation", "joint-diagonalization", "brockett"]
ACCURACIES = ["1e-2", "1e-6"]


def nesterov(task: rdrsom.Task) -> NDArray[np.float64]:
    """Nesterov's method along geodesics, with backtracking and with restarts (O'Donoghue and Candès 2015)."""
    has_geodesics = task.has_exp and task.has_log
    move = task.exp if has_geodesics else task.retract
    way_to = task.log if has_geodesics else task.inverse_retraction
    x = ahead = task.start
    size = 0.1 / task.norm(task.gradient(x))
    iterations = since_restart = 0
    while True:
        cost, gradient = task.cost_and_gradient(ahead)
        norm = task.norm(gradient)
        if task.is_done(norm, iterations):
            return ahead
        size = min(1.1 * size, 0.3 / norm)
        while task.cost(reached := move(ahead, -size * gradient)) > cost - size * norm**2 / 2 + 1e-13 * abs(cost):
            size /= 2
        back = way_to(reached, x)
        goes_uphill = task.inner(task.transport(ahead, reached, gradient), back) < 0
        since_restart = 0 if goes_uphill or task.norm(back) > 0.5 else since_restart + 1
        x = reached
        ahead = move(x, -since_restart / (since_restart + 3) * back)
        iterations += 1


def paper(out: Path) -> str:
    """A document that inputs the table by family and the performance profile, at each accuracy."""
    inputs = []
    for accuracy in ACCURACIES:
        for pattern in ["table-*-by-family-*.tex", "*-performance-profile-by-evaluations-*.tex"]:
            (path,) = (out / accuracy / "report-figures").glob(pattern)
            inputs.append(rf"\input{{{path.relative_to(out).as_posix()}}}")
    return "\n".join([r"\documentclass{article}\usepackage{pgfplots}\begin{document}", *inputs, r"\end{document}"])


def main(out: Path) -> None:
    results = out / "results"
    bench.run(FAMILIES, [nesterov, "sd", "cg", "bfgs"], seeds=2, max_evaluations=20_000, out=results)
    for accuracy in ACCURACIES:
        bench.report(results, baseline="cg", accuracy=float(accuracy), by="evaluations", out=out / accuracy)
    (out / "paper.tex").write_text(paper(out))
    if shutil.which("pdflatex"):
        subprocess.run(["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper.tex"], cwd=out, check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
