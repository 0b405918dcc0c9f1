"""A method with no multipliers, entered in the benchmark: proximal gradient steps on a sphere.

    rdrsom bench nonnegative --solver auto --external 'prox=python examples/external/proximal_gradient.py'

On a sphere, the proximal map of a cone followed by a scaling to length 1 is the proximal map of both together.
"""

import math

import numpy as np
import rdrsom


def solve(task: rdrsom.Task) -> None:
    x = task.start
    if not task.has_constraints or x.shape[0] > 1 or not np.array_equal(task.constraint_values(x), x.ravel()):
        task.skip("it takes only limits on the entries of a unit vector")
        return
    cost, gradient = task.cost_and_gradient(x)
    step = 1 / task.norm(gradient)
    iterations = 0
    # The length of a step over its size stands for the gradient's norm, which does not tend to zero at a bound.
    residue = math.inf
    while not task.is_done(residue, iterations):
        trial = task.prox(x - step * gradient, step)
        trial /= task.norm(trial)
        change = trial - x
        if task.cost(trial) <= cost - 1e-4 * task.inner(change, change) / step:
            residue = task.norm(change) / step
            x = trial
            cost, gradient = task.cost_and_gradient(x)
            step *= 1.2
        else:
            step /= 2
        iterations += 1
    task.finish(x, iterations)


solve(rdrsom.Task())
