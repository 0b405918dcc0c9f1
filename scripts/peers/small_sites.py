"""One tag among a few anchors, where systematic errors are hard to tell apart and a calibration can do harm."""

import csv
from collections.abc import Callable
from itertools import product

import numpy as np

from .harness import Array, Bench

ERRORS = ["none", "offset", "scale", "delays", "blocked", "walls", "wrong anchor"]
TRACKS: dict[str, Callable[[Array], Array]] = {
    "circle": lambda t: np.c_[0.5 + 0.3 * np.cos(6.28 * t), 0.5 + 0.3 * np.sin(6.28 * t)],
    "walk": lambda t: np.c_[0.15 + 0.7 * t, 0.3 + 0.25 * t],
    "rest": lambda t: np.c_[0.35 + 0 * t, 0.6 + 0 * t],
    "eight": lambda t: np.c_[0.5 + 0.4 * np.sin(6.28 * t), 0.5 + 0.3 * np.sin(12.56 * t)],
    "outside": lambda t: np.c_[1.2 + 0.3 * np.cos(6.28 * t), 0.9 + 0.3 * np.sin(6.28 * t)],
}
HELD_OUT = ["eight", "outside"]
EPOCHS = 100


def site(track: str, error: str, axes: int, count: int) -> tuple[Array, Array, Array]:
    """The tag's positions, the anchors as they were entered, and the ranges. Only anchor 0 may be wrong."""
    random = np.random.default_rng([list(TRACKS).index(track), ERRORS.index(error), axes, count])
    size = random.uniform(5, 20, 2)
    rim = [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (0.5, 1), (0, 0.5), (1, 0.5)]
    anchors = (np.array(rim[:count]) + random.normal(0, 0.03, (count, 2))) * size
    truth = TRACKS[track](np.linspace(0, 1, EPOCHS)) * size
    if axes == 3:
        anchors = np.c_[anchors, np.resize([0.3, 2.8], count) + random.normal(0, 0.2, count)]
        truth = np.c_[truth, np.ones(EPOCHS)]
    ranges = np.linalg.norm(truth[:, None] - anchors, axis=2) * (1 + (error == "scale") * random.uniform(0.01, 0.04))
    ranges += random.normal(0, random.uniform(0.01, 0.05), ranges.shape) + (error == "offset") * random.uniform(
        0.2, 0.6
    )
    ranges += (error == "delays") * random.normal(0, 0.15, count)
    ranges += (error == "blocked") * random.exponential(0.5, ranges.shape) * (random.random(ranges.shape) < 0.2)
    # A wall hides one anchor for most of the way.
    ranges[EPOCHS // 4 :, 1] += (
        (error == "walls") * random.uniform(0.5, 2) * random.uniform(0.7, 1.3, EPOCHS - EPOCHS // 4)
    )
    angle = random.uniform(0, 6.28)
    anchors[0, :2] += (error == "wrong anchor") * random.uniform(1, 3) * np.array([np.cos(angle), np.sin(angle)])
    return truth, anchors, ranges


def least_squares(points: Array, anchors: Array, ranges: Array) -> Array:
    """Damped Gauss-Newton steps on each epoch. Starting from the truth can only favour it."""
    for _ in range(300):
        offsets = points[:, None] - anchors
        lengths = np.linalg.norm(offsets, axis=2, keepdims=True)
        slopes = offsets / lengths
        normal = slopes.swapaxes(1, 2) @ slopes + 0.3 * np.eye(points.shape[1])
        points = points + np.linalg.solve(normal, slopes.swapaxes(1, 2) @ (ranges[..., None] - lengths))[..., 0]
    return points


def outcome(bench: Bench, track: str, error: str, axes: int, count: int) -> tuple[float, bool, bool]:
    """The default's RMSE over that of least squares, whether it moved a right anchor, and whether it warned."""
    (truth, anchors, ranges) = site(track, error, axes, count)
    names = "xyz"[:axes]
    rows = [f"{epoch},tag,A{anchor},{value:.4f}\n" for (epoch, anchor), value in np.ndenumerate(ranges)]
    (bench.folder / "r.csv").write_text("step,tag,anchor,range\n" + "".join(rows))
    np.savetxt(
        bench.folder / "a.csv",
        np.c_[:count, anchors],
        "A%d" + ",%.5f" * axes,
        header=",".join(["id", *names]),
        comments="",
    )
    files = [
        "--ranges",
        bench.folder / "r.csv",
        "--anchors",
        bench.folder / "a.csv",
        "--solution",
        bench.folder / "s.csv",
    ]
    said = bench.measure(["snl", *files, "--epoch", "step"])[0].stderr.decode()
    with open(bench.folder / "s.csv") as file:
        found = sorted(csv.DictReader(file), key=lambda row: int(row["epoch"]))
    points = np.array([[float(row[name]) for name in names] for row in found])
    ratio = np.linalg.norm(points - truth) / np.linalg.norm(least_squares(truth, anchors, ranges) - truth)
    is_blamed = any(f"anchor A{k} seems to be entered wrongly" in said for k in range(error == "wrong anchor", count))
    return float(ratio), is_blamed, "warning" in said


def harm(bench: Bench) -> None:
    """On 350 small sites, how often calibration moves a right anchor, or does worse than least squares."""
    for name, tracks in [
        ("shapes used in tuning", [own for own in TRACKS if own not in HELD_OUT]),
        ("held-out shapes", HELD_OUT),
    ]:
        sites = list(product(tracks, ERRORS, [2, 3], range(4, 9)))
        ratios, blamed, warned = np.array([outcome(bench, *own) for own in sites]).T
        for own, ratio, is_blamed, has_warned in zip(sites, ratios, blamed, warned, strict=True):
            if ratio > 1.2 or is_blamed:
                print(f"{own}: {ratio:.2f} times the plain RMSE; moved {is_blamed:.0f}, warned {has_warned:.0f}")
        print(f"{name}: {len(sites)} sites, RMSE {np.exp(np.log(ratios).mean()):.3f} times that of least squares")
        bench.target(f"{name}, share with a right anchor moved", blamed.mean(), most=0.01)
        bench.target(f"{name}, share above 1.2 times that RMSE", (ratios > 1.2).mean(), most=0.02)
        bench.target(f"{name}, of those without a warning", ((ratios > 1.2) & (warned == 0)).sum(), most=0)
