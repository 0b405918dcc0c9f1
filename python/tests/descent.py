"""An honest solver for the tests: gradient descent with Barzilai-Borwein steps. As a program it solves one task."""

import rdrsom


def descent(task, limit=10**6):
    x = task.start
    size = 1e-3
    iterations = 0
    reference, gradient = task.cost_and_gradient(x)
    while iterations < limit and not task.is_done(task.norm(gradient), iterations):
        trial = task.retract(x, -size * gradient)
        cost, new_gradient = task.cost_and_gradient(trial)
        square = task.inner(gradient, gradient)
        product = task.inner(gradient, new_gradient)
        if cost > reference - 1e-4 * size * square + 1e-13 * abs(reference):
            size /= 4
            continue
        size *= square / (square - product) if product < square else 2
        reference = 0.95 * reference + 0.05 * cost
        x = trial
        gradient = new_gradient
        iterations += 1
    return x


def main():
    task = rdrsom.Task()
    task.finish(descent(task), 1)
