"""A new method's study: two parameters, the small collection and a problem of one's own, five seeds, and a report.

python examples/method_study.py out
"""

import sys
from typing import Any

import numpy as np
from rdrsom import Task, bench
from rdrsom.manifolds import Sphere


def spectral(task: Task, shrink: float, memory: int) -> Any:
    """Barzilai-Borwein steps, which must undercut the worst of the last few costs."""
    x = task.start
    iterations = 0
    cost, gradient = task.cost_and_gradient(x)
    costs = [cost]
    size = 0.1 / task.norm(gradient)
    while not task.is_done(task.norm(gradient), iterations):
        trial = task.retract(x, -size * gradient)
        square = task.inner(gradient, gradient)
        if task.cost(trial) <= max(costs[-memory:]) - 1e-4 * size * square + 1e-13 * abs(cost):
            cost, new = task.cost_and_gradient(trial)
            gradient_product = task.inner(gradient, new)
            size *= square / (square - gradient_product) if gradient_product < square else 2
            x = trial
            gradient = new
            costs = [*costs[-memory:], cost]
        else:
            size *= shrink
        iterations += 1
    return x


rungs = np.arange(1.0, 51.0)
ladder = bench.Instance("ladder", Sphere(50), lambda x: rungs @ x**2, lambda x: 2 * rungs * x, optimum=1.0)
grid: dict[str, list[float]] = {"shrink": [0.1, 0.5], "memory": [10, 50]}
bench.run([ladder, *bench.families()], ["bfgs", spectral], vary=grid, seeds=5, max_iterations=1000, out=sys.argv[1])
bench.report(sys.argv[1], baseline="bfgs")
