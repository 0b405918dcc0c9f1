"""Users' data are taken as they are meant, under the defaults."""

import dimod
import numpy as np
import pandas as pd
import pytest

import rdrsom
from rdrsom.dimod import Sampler
from rdrsom.sklearn import KMeans


def test_coordinates_cluster_without_a_scale():
    truth = np.repeat([0, 1, 2], 60)
    places = np.c_[51.4 + 0.1 * truth, np.full(180, -0.1)] + 0.01 * np.random.default_rng(0).normal(size=(180, 2))
    assert rdrsom.kmeans(places, 3).labels.tolist() == truth.tolist()


@pytest.mark.parametrize("seed", range(4))
def test_light_far_rows_take_no_centre(seed):
    groups = np.repeat([[0.0, 0], [2, 0], [0, 2]], 100, axis=0) + 0.1 * np.random.default_rng(seed).normal(
        size=(300, 2)
    )
    rows = np.r_[groups, [[60, 5], [-40, 45], [0, -70]]]
    weights = np.r_[np.ones(300), np.full(3, 1e-6)]
    means = groups.reshape(3, 100, 2).mean(axis=1)
    right = weights @ ((rows[:, None] - means) ** 2).sum(axis=2).min(axis=1)
    assert right * 0.999 < KMeans(3, random_state=seed).fit(rows, sample_weight=weights).inertia_ <= right


def test_a_masked_entry_is_missing():
    rows = np.ma.masked_values([[0, 0], [0, 1.0], [5, 5], [5, -9999]], -9999)
    with pytest.raises(ValueError, match="drop_incomplete"):
        rdrsom.kmeans(rows, 2)
    assert rdrsom.kmeans(rows, 2, drop_incomplete=True).labels.tolist() == [0, 0, 1, -1]


def test_the_samplers_defaults_are_dimods():
    model = dimod.generators.ran_r(1, 30, seed=0)
    assert len({tuple(Sampler().sample(model, num_reads=None).record.sample[0]) for _ in range(24)}) > 1


def test_an_encoding_is_named_and_never_guessed(tmp_path):
    path = tmp_path / "cities.csv"
    path.write_text("source,target\nМосква,Казань\nКазань,Омск\n", encoding="cp1251")  # noqa: RUF001
    with pytest.raises(ValueError, match=r"line 2.*encoding='windows-1252'"):
        rdrsom.maxcut(path)
    assert "Москва" in rdrsom.maxcut(path, encoding="cp1251").sides


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(6))
def test_an_offset_moves_no_anchor(seed):
    anchors = np.array([(0, 0, 0.2), (2.8, 0, 0.2), (0, 3.2, 0.2), (0, 0, 2.4)])
    turn = np.linspace(0, 6.28, 120)
    truth = np.c_[3.3 + 1.8 * np.cos(turn), 3.2 + 1.6 * np.sin(turn), np.ones(120)]
    noise = 0.02 * np.random.default_rng(seed).normal(size=(120, 4))
    ranges = np.linalg.norm(truth[:, None] - anchors, axis=2) + 0.5 + noise
    log = pd.DataFrame(ranges, columns=list("abcd")).rename_axis("step").reset_index()
    found = rdrsom.localize(log, dict(zip("abcd", anchors, strict=True)), epoch="step")
    errors = np.linalg.norm(found.positions - truth, axis=1)
    assert not found.moved_anchors and np.mean(errors < 3 * np.linalg.norm(found.deviations, axis=1)) > 0.9
