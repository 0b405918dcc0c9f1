"""One graph or model gives one answer in any container, or a ValueError; and the layers for other packages."""

import contextlib
import pickle
import unittest

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from sklearn.utils.estimator_checks import parametrize_with_checks

import rdrsom
import rdrsom.dimod
import rdrsom.sklearn


def square_containers(matrix):
    lists = matrix.tolist()
    return [matrix, lists, list(matrix), tuple(map(tuple, lists)), list(map(tuple, lists)), pd.DataFrame(matrix)]


@pytest.mark.parametrize("solve", [lambda given: rdrsom.maxcut(given).cut, lambda given: rdrsom.qubo(given).energy])
@pytest.mark.filterwarnings("ignore::rdrsom.InputWarning", "ignore::rdrsom.ResultWarning")
def test_containers_of_a_small_square_never_disagree(solve):
    random = np.random.default_rng(0)
    answered = 0
    for _ in range(150):
        size = random.integers(2, 5)
        shape = random.integers(4)
        matrix = random.integers(-random.integers(2), 4, (size, size))
        matrix = [matrix, matrix + matrix.T, np.triu(matrix), np.triu(matrix, 1) + np.triu(matrix, 1).T][shape]
        answers = set()
        for given in square_containers(matrix):
            with contextlib.suppress(ValueError):
                answers.add(solve(given))
        assert len(answers) <= 1, matrix
        answered += len(answers)
    assert answered > 100


@pytest.mark.parametrize("seed", range(10))
def test_containers_of_a_graph_agree(seed, tmp_path):
    random = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(9, 16, seed)
    nx.set_edge_attributes(graph, {edge: float(random.integers(1, 20)) for edge in graph.edges}, "weight")
    frame = nx.to_pandas_edgelist(graph).assign(time=range(16))
    frame = frame[list(random.permutation(frame.columns))]
    frame.to_csv(tmp_path / "edges.csv", index=False)
    rows = list(graph.edges(data="weight"))
    forms = [frame, frame.convert_dtypes(), tmp_path / "edges.csv", graph.edges, graph.edges(data=True), rows]
    forms += [np.array(rows), pd.DataFrame(rows), {(u, v): w for u, v, w in rows}, nx.to_pandas_adjacency(graph)]
    forms += [nx.to_scipy_sparse_array(graph)]
    assert {rdrsom.maxcut(form).cut for form in forms} == {rdrsom.maxcut(graph).cut}
    assert {rdrsom.maxcut(form, weight=None).cut for form in [frame, rows, graph]} == {
        rdrsom.maxcut(list(graph.edges)).cut
    }
    renamed = frame.rename(columns={"weight": "p", "source": "q", "target": "r"})
    assert rdrsom.maxcut(renamed, columns=["q", "r", "p"]).cut == rdrsom.maxcut(graph).cut
    assert (
        rdrsom.maxcut(frame.rename(columns={"weight": "p"}).assign(weight=1), weight="p").cut
        == rdrsom.maxcut(graph).cut
    )


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_dimods_forms_of_a_model_give_its_least_energy(vartype):
    model = dimod.generators.gnp_random_bqm([f"x{i}" for i in range(8)], 0.5, vartype, random_state=1)
    model.linear["x1"] = -3
    model.offset = 10
    least = dimod.ExactSolver().sample(model).first.energy
    for form in [model, model.to_qubo(), model.to_ising(), dimod.to_networkx_graph(model)]:
        assert rdrsom.qubo(form).energy == pytest.approx(least)
    with pytest.raises(ValueError, match="bias"):
        rdrsom.maxcut(dimod.to_networkx_graph(model))


def test_a_string_key_is_never_split():
    assert rdrsom.qubo({"x1": 1.0, "x2": -1.0, ("x1", "x2"): 0.5}, spins=True).values == {"x1": -1, "x2": 1}
    for graph in [{"ab": 1}, ["ab", "bc"]]:
        with pytest.raises(ValueError):
            rdrsom.maxcut(graph)


def test_kmeans_reads_a_frame_as_its_csv_and_gives_centres_in_its_units():
    frame = pd.DataFrame(
        {"id": [7, 900, 8, 901, 5], "x": [0, 2, None, 100, 102], "label": [1, 1, 2, 2, 2]}, dtype="Float64"
    )
    found = rdrsom.kmeans(frame, 2, drop_incomplete=True)
    assert found.labels.tolist() == [0, 0, -1, 1, 1] and found.centres == pytest.approx(np.array([[1], [101]]))
    assert not any("rescaled" in note for note in found.notes)
    assert rdrsom.kmeans(scipy.sparse.csr_array([[0.0, 1], [0, 1.1], [5, 0]]), 2).labels.tolist() == [0, 0, 1]


@pytest.mark.parametrize("container", [np.diag, scipy.sparse.diags_array])
def test_generalized_stiefel_preconditions_itself_and_pickles(container):
    b = np.geomspace(1, 1e4, 60)
    c = np.random.default_rng(0).normal(size=(60, 60))
    a = (c + c.T) * np.sqrt(np.outer(b, b))
    manifold = pickle.loads(pickle.dumps(rdrsom.manifolds.GeneralizedStiefel(container(b), 3)))
    found = rdrsom.minimize(manifold, lambda x: (np.vdot(x, a @ x), 2 * a @ x))
    assert found.cost == pytest.approx(np.linalg.eigvalsh(c + c.T)[:3].sum()) and found.iterations < 300


@dimod.testing.load_sampler_bqm_tests(rdrsom.dimod.Sampler)
class TestSampler(unittest.TestCase):
    def test_it_has_the_interface(self):
        dimod.testing.assert_sampler_api(rdrsom.dimod.Sampler())


@parametrize_with_checks([rdrsom.sklearn.KMeans(2)])
def test_the_estimator_conforms(estimator, check):
    check(estimator)
