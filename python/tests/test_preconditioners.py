"""Badly conditioned problems, with the user's help and with none."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import rdrsom
from rdrsom.manifolds import GeneralizedStiefel, Grassmann, Sphere

SIZE = 300


def uneven_bar(deviation):
    """The stiffness and the masses of a chain of springs, of which each is also tied to the ground."""
    rng = np.random.default_rng(0)
    sizes = scipy.sparse.diags(np.exp(deviation * rng.normal(size=SIZE)))
    chain = scipy.sparse.diags([-1.0, 2.1, -1.0], [-1, 0, 1], shape=(SIZE, SIZE))
    return (sizes @ chain @ sizes).tocsr(), scipy.sparse.diags(np.exp(rng.normal(size=SIZE))).tocsr()


def energy(stiffness):
    return lambda x: (np.sum(x * (stiffness @ x)), 2 * (stiffness @ x))


@pytest.mark.parametrize("form", [lambda matrix: matrix, lambda matrix: matrix.toarray()], ids=["sparse", "dense"])
def test_a_matrix_is_factored_and_wrapped_for_the_manifold(form):
    stiffness, masses = uneven_bar(1.5)
    plain = np.linalg.eigvalsh(stiffness.toarray())
    weighted = scipy.linalg.eigvalsh(stiffness.toarray(), masses.toarray())
    for manifold, least in [
        (Sphere(SIZE), plain[0]),
        (Grassmann(SIZE, 4), plain[:4].sum()),
        (GeneralizedStiefel(masses, 4), weighted[:4].sum()),
    ]:
        found = rdrsom.minimize(manifold, energy(stiffness), preconditioner=form(stiffness))
        assert found.cost == pytest.approx(least, rel=1e-7) and found.iterations < 150


def test_a_matrix_that_cannot_serve_is_refused():
    problem = Sphere(2), lambda x: (x[0], np.array([1.0, 0]))
    for matrix, words in [([[1, 2], [2, 1]], "definite"), ([[2, 1], [0, 2]], "symmetric"), (np.eye(3), "3 rows")]:
        with pytest.raises(ValueError, match=words):
            rdrsom.minimize(*problem, preconditioner=matrix)


def test_auto_learns_the_scales_of_the_rows():
    stiffness, _ = uneven_bar(1.2)
    auto, bfgs = (rdrsom.minimize(Grassmann(SIZE, 4), energy(stiffness), method=method, max_iterations=10**5) for method in ["auto", "bfgs"])
    assert auto.cost == pytest.approx(bfgs.cost, rel=1e-6) and 3 * auto.cost_evaluations < bfgs.cost_evaluations
