"""Badly conditioned problems, with the user's help and with none."""

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
from pymanopt.optimizers import ConjugateGradient

import rdrsom
from rdrsom import bench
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
    auto, bfgs = (
        rdrsom.minimize(Grassmann(SIZE, 4), energy(stiffness), method=method, max_iterations=10**5)
        for method in ["auto", "bfgs"]
    )
    assert auto.cost == pytest.approx(bfgs.cost, rel=1e-6) and 3 * auto.cost_evaluations < bfgs.cost_evaluations


@pytest.mark.parametrize(
    "family", ["rayleigh", "modes", "brockett", "svd", "joint-diagonalization", "rotations", "stiffness", "poses"]
)
def test_a_familys_preconditioner_saves_evaluations(family):
    plain, helped = (bench.run([family], ["auto"], precondition=choice)[-1] for choice in [False, True])
    assert helped["status"] == "converged" and helped["relative_error"] < 1e-6
    assert helped["preconditioner_evals"] > 0 and 2 * helped["grad_evals"] < plain["grad_evals"]


def test_a_users_matrices_make_an_instance_for_every_solver(tmp_path):
    stiffness, masses = uneven_bar(1.5)
    files = {"K": tmp_path / "k.mtx", "M": tmp_path / "m.mtx"}
    scipy.io.mmwrite(files["K"], (stiffness + stiffness.T) / 2, symmetry="symmetric")
    scipy.io.mmwrite(files["M"], masses)
    least = scipy.linalg.eigvalsh(stiffness.toarray(), masses.toarray())[:2].sum()
    solvers = ["auto", ConjugateGradient()]
    for run in bench.run(["stiffness"], solvers, data=files, case="p=2", precondition=True, max_time=20):
        assert run["optimum"] == pytest.approx(least, rel=1e-7) and run["fval"] == pytest.approx(least, rel=1e-6)
        assert run["preconditioner_evals"] > 0


EDGE = "EDGE_SE2 {} {} 1 0 0.1 1 0 0 1 0 1\n"
MATRIX = "%%MatrixMarket matrix coordinate real general\n2 2 3\n"


@pytest.mark.parametrize(
    ("family", "name", "text", "words"),
    [
        ("stiffness", "k.mtx", MATRIX + "1 1 1\n2 2 1\n1 2 0.5\n", "not symmetric"),
        ("stiffness", "k.mtx", MATRIX + "1 1 1\n2 1 2\n1 2 2\n", "definite"),
        ("poses", "a.g2o", EDGE.format(0, 1) + EDGE.format(2, 3), "in pieces"),
        ("poses", "a.g2o", EDGE.format(0, 1) + "EDGE_SE2_XY 0 2 1 1 1 0 1\n", "EDGE_SE2_XY"),
    ],
)
def test_data_that_cannot_serve_are_refused(tmp_path, family, name, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=f"{name}.*{words}"):
        bench.run([family], ["auto"], data=tmp_path / name)
