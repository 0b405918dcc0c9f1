"""Localization's auto on networks of which some ranges are wrong."""

import statistics
from itertools import product
from pathlib import Path

import numpy as np

from .harness import Bench

DOUBLED = 0.05


def rmse(bench: Bench, folder: Path, factors: list[float]) -> float:
    """The error with each range multiplied by its factor, or left out where that is zero."""
    header, *rows = (folder / "ranges.csv").read_text().splitlines()
    cells = (row.rsplit(",", 1) for row in rows)
    lines = [
        f"{ends},{float(length) * factor}" for (ends, length), factor in zip(cells, factors, strict=True) if factor
    ]
    ranges = bench.folder / "changed.csv"
    ranges.write_text("\n".join([header, *lines]))
    files = ["--ranges", ranges, "--anchors", folder / "anchors.csv", "--truth", folder / "truth.csv"]
    return float(bench.rdrsom("snl", *files)[0]["rmse"])


def doubled_ranges(bench: Bench) -> None:
    """auto's RMSE with 5% of ranges doubled over that without, on six networks and with no radio range."""
    for noise, missing in product([0.2, 0.05], [0.0, 0.2]):
        ratios = []
        for seed in range(6):
            folder = bench.export("snl", "--n", 1000, "--noise", noise, "--instance-seed", seed)
            count = len((folder / "ranges.csv").read_text().splitlines()) - 1
            random = np.random.default_rng(seed)
            kept = 1.0 * (random.random(count) >= missing)
            doubling = 1.0 + (random.random(count) < DOUBLED)
            ratios.append(rmse(bench, folder, list(kept * doubling)) / rmse(bench, folder, list(kept)))
        what = f"noise {noise:.0%}, {missing:.0%} of ranges missing (median {statistics.median(ratios):.2f}), the worst"
        bench.target(what, max(ratios), most=1.5)
