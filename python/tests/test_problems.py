"""The ready-made problems: equal to the command, in every form of input."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import rdrsom

pytestmark = pytest.mark.filterwarnings("ignore::rdrsom.InputWarning", "ignore::rdrsom.ResultWarning")


def test_a_gset_graph_gives_the_commands_result(command):
    run, rows = command("maxcut", "--graph", "G11", "--solver", "auto", "--seed", 3)
    found = rdrsom.maxcut("G11", seed=3)
    assert (found.cut, found.upper_bound, found.certified) == (run["cut"], run["upper_bound"], True)
    assert found.sdp_value == pytest.approx(run["sdp_value"], rel=1e-14)
    assert found.sides == {int(row["id"]): int(row["side"]) for row in rows}
    assert found.factor.shape == (800, run["rank"])


def test_every_form_of_a_graph_gives_the_commands_result(command, tmp_path):
    graph = nx.karate_club_graph()
    edges = list(graph.edges(data="weight"))
    matrix = nx.to_numpy_array(graph)
    frame = pd.DataFrame(edges, columns=["source", "target", "weight"])
    path = tmp_path / "edges.csv"
    frame.to_csv(path, index=False)
    run, rows = command("maxcut", "--graph", path)
    dense = [matrix, np.asfortranarray(matrix, np.float32), matrix.astype(">i2"), matrix.repeat(2, 1)[:, ::2]]
    sparse = [scipy.sparse.csr_array(matrix), scipy.sparse.triu(matrix)]
    for form in [graph, graph.to_directed(), edges, np.array(edges), frame, path, str(path), *dense, *sparse]:
        found = rdrsom.maxcut(form)
        assert (found.cut, found.upper_bound) == (run["cut"], run["upper_bound"])
        assert found.sides == {int(row["id"]): int(row["side"]) for row in rows}


def test_sides_are_under_the_users_own_nodes():
    graph = nx.grid_2d_graph(3, 4)
    graph.add_node("alone")
    found = rdrsom.maxcut(graph)
    assert set(found.sides) == set(graph)
    assert found.cut == 17 == sum(found.sides[u] != found.sides[v] for u, v in graph.edges)
    assert repr(found).startswith("MaxCut(cut=17.0, upper_bound=17.0")


@pytest.mark.parametrize(("spins", "maximize"), list(itertools.product([False, True], repeat=2)))
def test_a_model_gives_the_commands_result_and_the_best_energy(command, tmp_path, spins, maximize):
    random = np.random.default_rng(0)
    terms = {(i, j): float(random.integers(1, 9) * random.choice([-1, 1])) for j in range(7) for i in range(j + 1)}
    states = itertools.product([-1, 1] if spins else [0, 1], repeat=7)
    energies = [sum(value * x[i] * (x[j] if i != j else 1) for (i, j), value in terms.items()) for x in states]
    path = tmp_path / "model.csv"
    path.write_text("i,j,value\n" + "".join(f"{i},{j},{value}\n" for (i, j), value in terms.items()))
    run, rows = command("qubo", "--model", path, *["--spins"] * spins, *["--maximize"] * maximize)
    for form in [terms, path]:
        found = rdrsom.qubo(form, spins=spins, maximize=maximize)
        assert found.energy == run["energy"] == (max if maximize else min)(energies)
        assert found.energy_bound == run["energy_bound"]
        assert found.values == {int(row["id"]): int(row["value"]) for row in rows}


def test_every_form_of_a_network_gives_the_commands_result(command, repository):
    paths = [repository / f"tests/cases/ranges/hallway-{part}.csv" for part in ["ranges", "anchors"]]
    run, rows = command("snl", "--ranges", paths[0], "--anchors", paths[1])
    frames = [pd.read_csv(path) for path in paths]
    plain = [frames[0].to_numpy(), {id: point for id, *point in frames[1].itertuples(index=False)}]
    for ranges, anchors in [paths, frames, plain]:
        found = rdrsom.localize(ranges, anchors)
        assert [str(id) for id in found.ids] == [row["id"] for row in rows]
        assert found.positions.tolist() == [[float(row[axis]) for axis in "xy"] for row in rows]
        assert found.deviations.tolist() == [[float(row[f"sd_{axis}"] or "inf") for axis in "xy"] for row in rows]
        assert found.flags == [row["flag"] or None for row in rows]
        assert found.noise == run["noise"]


def test_a_doubtful_position_warns():
    with pytest.warns(rdrsom.ResultWarning, match="too_few_ranges"):
        found = rdrsom.localize([("tag", "a", 5), ("tag", "b", 5)], {"a": (0, 0), "b": (6, 0)})
    assert abs(found.positions[0]) == pytest.approx([3, 4])


def test_every_form_of_a_table_gives_the_commands_result(command, tmp_path):
    data = np.random.default_rng(0).integers(100, size=(200, 3))
    frame = pd.DataFrame(data, columns=["height", "width", "depth"])
    path = tmp_path / "table.csv"
    frame.to_csv(path, index=False)
    run, rows = command("kmeans", "--data", path, "--k", 4, "--seed", 2)
    for form in [data, data.astype(np.uint8), np.asfortranarray(data, np.float16), data.tolist(), frame, path]:
        found = rdrsom.kmeans(form, 4, seed=2)
        assert found.inertia == run["inertia"]
        assert found.labels.tolist() == [int(row["cluster"]) for row in rows]


def test_incomplete_rows_keep_their_places():
    found = rdrsom.kmeans([[0.0], [np.nan], [0.1], [5.0], [np.nan], [5.1]], 2, drop_incomplete=True)
    assert found.labels.tolist() == [0, -1, 0, 1, -1, 1]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rdrsom.maxcut("G99"), "not a Gset graph"),
        (lambda: rdrsom.maxcut(np.ones((4, 5))), "square"),
        (lambda: rdrsom.maxcut([(0, 1, np.nan)]), "finite"),
        (lambda: rdrsom.maxcut(1j * np.ones((4, 4))), "real"),
        (lambda: rdrsom.maxcut(np.array([[0, 1, 2], [1, 2, 1], [0, 2, 5]])), "format"),
        (lambda: rdrsom.maxcut("G11", gap=0), "gap"),
        (lambda: rdrsom.maxcut("G11", seed=-1), "seed"),
        (lambda: rdrsom.maxcut(7), "expected a matrix"),
        (lambda: rdrsom.kmeans([[1.0], [1.0]], 2), "distinct"),
        (lambda: rdrsom.kmeans([[1.0], [np.nan]], 1), "drop_incomplete"),
        (lambda: rdrsom.kmeans([[1.0]], 1, scale="unit"), "max-abs"),
        (lambda: rdrsom.localize([(0, 1)]), "rows of"),
        (lambda: rdrsom.localize([(0, 1, 1.0), (1, 2, "far")]), "far"),
    ],
)
def test_bad_input_is_a_value_error_that_names_its_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_missing_file_is_pythons_own_error(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent.csv"):
        rdrsom.maxcut(tmp_path / "absent.csv")
