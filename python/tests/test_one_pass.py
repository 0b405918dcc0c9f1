"""A back end gives the cost and its gradient from one call of the user's function."""

import numpy as np
import pymanopt
import pytest

from rdrsom.pymanopt import BFGS

BACK_ENDS = {"autograd": "autograd.numpy", "jax": "jax.numpy", "pytorch": "torch"}


@pytest.mark.parametrize("back_end", BACK_ENDS)
@pytest.mark.parametrize("has_run_before", [False, True])
def test_the_function_is_called_once_for_each_evaluation(back_end, has_run_before):
    library = pytest.importorskip(BACK_ENDS[back_end])
    manifold = pymanopt.manifolds.Product([pymanopt.manifolds.Sphere(5), pymanopt.manifolds.ComplexCircle(3)])
    calls = []

    @getattr(pymanopt.function, back_end)(manifold)
    def cost(x, z):
        calls.append(None)
        return -x[0] + library.sum(library.imag(z))

    problem = pymanopt.Problem(manifold, cost)
    if has_run_before:
        problem.euclidean_gradient(manifold.random_point())
        calls.clear()
    result = BFGS(verbosity=0).run(problem, initial_point=[np.full(5, 5**-0.5), np.exp([0.1j, 0.5j, 2j])])
    assert result.cost == pytest.approx(-4)
    assert len(calls) == result.cost_evaluations


def test_a_given_gradient_is_used_in_place_of_the_back_ends():
    sphere = pymanopt.manifolds.Sphere(3)
    calls = []

    @pymanopt.function.numpy(sphere)
    def gradient(x):
        calls.append(None)
        return np.array([1.0, 0, 0])

    problem = pymanopt.Problem(sphere, pymanopt.function.autograd(sphere)(lambda x: x[0]), euclidean_gradient=gradient)
    assert BFGS(verbosity=0).run(problem, initial_point=np.full(3, 3**-0.5)).cost == pytest.approx(-1)
    assert calls
