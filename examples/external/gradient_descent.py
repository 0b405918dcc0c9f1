"""An outside solver for all five tables: gradient descent with Barzilai-Borwein steps and backtracking.

rdrsom reproduce --quick --out out --external 'gd=python examples/external/gradient_descent.py'
"""

import rdrsom

task = rdrsom.Task()
x = task.start
size = 1e-3
iterations = 0
reference, gradient = task.cost_and_gradient(x)
while not task.is_done(task.norm(gradient), iterations):
    trial = task.retract(x, -size * gradient)
    cost, new_gradient = task.cost_and_gradient(trial)
    square = task.inner(gradient, gradient)
    gradient_product = task.inner(gradient, new_gradient)
    # The cost may rise above the last one, but not above a running mean.
    if cost <= reference - 1e-4 * size * square + 1e-13 * abs(reference):
        size *= square / (square - gradient_product) if gradient_product < square else 2
        x = trial
        gradient = new_gradient
        reference = 0.95 * reference + 0.05 * cost
        iterations = iterations + 1
    else:
        size /= 4
task.finish(x, iterations)
