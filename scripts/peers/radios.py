"""Localization's auto on the errors of real radios, against an oracle that knows their law and starts at the truth."""

import csv
import math
import statistics
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from .harness import Array, Bench, Run

NOISE = 0.05
EXCESS = 0.5
DELAY = 0.15
BLOCKED = {"10% blocked": 0.1, "25% blocked": 0.25, "40% blocked": 0.4}
BIASES = ["offset", "scale", "delays", "wrong anchor"]
LAYOUTS = ["mesh", "tags in a plane", "tags under a ceiling"]


@dataclass
class Survey:
    """The sensors come first among the points. `entered` has the anchors as the user gives them."""

    points: Array
    sensors: int
    pairs: Any
    ranges: Array
    entered: Array


def survey(layout: str, error: str, seed: int, *, is_log_normal: bool = False) -> Survey:
    random = np.random.default_rng([seed, LAYOUTS.index(layout)])
    size = np.array([30.0, 20.0]) * random.uniform(0.8, 1.2, 2)
    rim = np.array([(x, y) for x in (0, 0.5, 1) for y in (0, 0.5, 1) if layout == "mesh" or (x, y) != (0.5, 0.5)])
    sensors = 150 if layout == "mesh" else 60
    points = np.r_[random.random((sensors, 2)), rim + random.normal(0, 0.03, rim.shape)] * size
    if layout == "tags under a ceiling":
        points = np.c_[points, np.r_[random.uniform(0.5, 2, sensors), random.uniform(4.5, 5.5, len(rim))]]
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    pairs = np.argwhere(
        np.triu(distances < np.sqrt(16 * size.prod() / (np.pi * sensors)) if layout == "mesh" else 1 + distances, 1)
    )
    pairs = pairs[(pairs[:, 0] < sensors) & ((layout == "mesh") | (pairs[:, 1] >= sensors))]
    ranges = distances[tuple(pairs.T)] * (1.02 if error == "scale" else 1) + random.normal(0, NOISE, len(pairs))
    excesses = random.lognormal(-0.125, 0.5, len(pairs)) if is_log_normal else random.exponential(1, len(pairs))
    ranges += EXCESS * excesses * (random.random(len(pairs)) < BLOCKED.get(error, 0))
    ranges += 0.3 * (error == "offset") + (error == "delays") * random.normal(0, DELAY, len(points))[pairs].sum(1)
    entered = points[sensors:].copy()
    entered[3, 0] += (error == "wrong anchor") * random.choice([-2, 0.7, 3])
    return Survey(points, sensors, pairs, np.abs(ranges), entered)


def oracle(given: Survey, error: str) -> Array:
    """The most likely positions near the truth. It knows the kind of a bias, and not its size."""
    count = given.sensors
    axes = given.points.shape[1]
    (first, second) = given.pairs.T
    free = [*range(count), *[count + 3] * (error == "wrong anchor")]
    share = BLOCKED.get(error, 1e-300)

    def cost(unknowns: Array) -> tuple[float, Array]:
        points = given.points.copy()
        biases = unknowns[len(free) * axes :]
        points[free] = unknowns[: len(free) * axes].reshape(-1, axes)
        offsets = points[first] - points[second]
        lengths = np.linalg.norm(offsets, axis=1)
        factor = 1 + (error == "scale") * biases[0] / 10
        added = biases[first] + biases[second] if error == "delays" else (error == "offset") * biases[0]
        z = given.ranges - factor * lengths - added
        a = z / NOISE - NOISE / EXCESS
        direct = np.log1p(-share) - z**2 / (2 * NOISE**2) - np.log(NOISE * np.sqrt(2 * np.pi))
        blocked = np.log(share / EXCESS) + NOISE**2 / (2 * EXCESS**2) - z / EXCESS + log_ndtr(a)
        both = np.logaddexp(direct, blocked)
        ratio = np.exp(-(a**2) / 2 - log_ndtr(a)) / np.sqrt(2 * np.pi)
        slope = np.exp(direct - both) * z / NOISE**2 + np.exp(blocked - both) * (1 / EXCESS - ratio / NOISE)
        forces = np.zeros_like(points)
        of_biases = (error == "delays") * biases / DELAY**2
        for end, sign in [(first, -1), (second, 1)]:
            np.add.at(forces, end, (sign * factor * slope / lengths)[:, None] * offsets)
            np.add.at(of_biases, end, -slope * (error == "delays"))
        of_biases[0] -= (error == "offset") * slope.sum() + (error == "scale") * slope @ lengths / 10
        prior = (error == "delays") * biases @ biases / (2 * DELAY**2)
        return float(prior - both.sum()), np.r_[forces[free].ravel(), of_biases]

    start = np.r_[
        given.points[free].ravel(),
        0.3 * (error == "offset") + 0.2 * (error == "scale"),
        np.zeros(len(given.points) - 1),
    ]
    found = minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": 3000, "ftol": 1e-12})
    return np.asarray(found.x[: count * axes].reshape(count, axes))


def solved(bench: Bench, given: Survey, *flags: object) -> tuple[Run, Array, Array]:
    """The run, each coordinate's error, and its deviation, which is NaN for a flagged sensor."""
    names = "xyz"[: given.points.shape[1]]
    folder = bench.folder
    np.savetxt(folder / "r.csv", np.c_[given.pairs, given.ranges], "%d,%d,%.5f", header="a,b,range", comments="")
    anchors = np.c_[given.sensors : len(given.points), given.entered]
    np.savetxt(folder / "a.csv", anchors, "%d" + ",%.5f" * len(names), header=",".join(["id", *names]), comments="")
    files = ["--ranges", folder / "r.csv", "--anchors", folder / "a.csv", "--solution", folder / "s.csv"]
    run = bench.rdrsom("snl", *files, *flags, *["--side", "below"] * (len(names) == 3))[0]
    errors, deviations = np.full((2, given.sensors, len(names)), np.nan)
    with open(folder / "s.csv") as file:
        for row in csv.DictReader(file):
            errors[int(row["id"])] = [float(row[name] or "nan") for name in names] - given.points[int(row["id"])]
            deviations[int(row["id"])] = [
                math.nan if row["flag"] else float(row[f"sd_{name}"] or "nan") for name in names
            ]
    return run, errors, deviations


def systematic_errors(bench: Bench) -> None:
    """auto's RMSE over an oracle's, and intervals, with blocked paths, offset, scale, delays or a wrong anchor."""
    ratios: dict[str, list[float]] = {}
    for error, layout in product([*BLOCKED, *BIASES, "none"], LAYOUTS):
        own = []
        held = []
        seconds = 0.0
        for seed in range(100, 100 + bench.repeats):
            given = survey(layout, error, seed)
            run, errors, deviations = solved(bench, given)
            # A sensor that too few ranges hold is as far off as chance has it, whatever the method.
            kept = np.bincount(given.pairs.ravel())[: given.sensors] > 4
            best = oracle(given, error) - given.points[: given.sensors]
            own.append(float(np.linalg.norm(errors[kept]) / np.linalg.norm(best[kept])))
            held += list((np.abs(errors) < 1.96 * deviations)[np.isfinite(deviations)])
            seconds += run["wall_s"] / bench.repeats
        ratios.setdefault("blocked paths" if error in BLOCKED else "biases" if error in BIASES else error, []).extend(
            own
        )
        what = f"{error}, {layout} ({statistics.geometric_mean(own):.2f} times the oracle's RMSE, "
        what += f"worst {max(own):.1f}; {seconds:.2f} s)"
        bench.target(f"{what}, share within 95% intervals", float(np.mean(held)), least=0.88)
    for name, most in [("blocked paths", 1.6), ("biases", 1.3), ("none", 1.03)]:
        bench.target(f"{name}, RMSE over the oracle's", statistics.geometric_mean(ratios[name]), most=most)


def hidden_doubts(bench: Bench) -> None:
    """With a quarter of the paths blocked, the share of sensors that are far off and do not say so."""
    for law, is_log_normal in [("exponential", False), ("log-normal", True)]:
        cases = product(LAYOUTS, range(300, 315))
        surveys = [survey(layout, "25% blocked", seed, is_log_normal=is_log_normal) for layout, seed in cases]
        found = [[np.linalg.norm(part, axis=1) for part in solved(bench, own)[1:]] for own in surveys]
        errors, deviations = np.hstack(found)
        share = np.mean((errors > 0.3) & (errors > 4 * deviations))
        bench.target(f"{law} excess, over 0.3 m and four deviations off", share, most=0.003)
        bench.target(f"{law} excess, flagged", np.isnan(deviations).mean(), most=0.1)
        print(f"median error {np.nanmedian(errors):.3f} m, median deviation {np.nanmedian(deviations):.3f} m")


def false_alarms(bench: Bench) -> None:
    """The share of clean networks on which auto fits any systematic error."""
    fields = ["range_offset", "range_scale", "delay_deviation", "blocked_share", "moved_anchors"]
    runs = [solved(bench, survey(layout, "none", seed))[0] for layout, seed in product(LAYOUTS, range(200, 250))]
    alarms = sum(any(run[field] is not None for field in fields) for run in runs)
    bench.target(f"share of {len(runs)} clean networks with a false alarm", alarms / len(runs), most=0.02)
