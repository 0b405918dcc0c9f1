"""Localization's auto on sites that are not convex: wrong minima, flags and intervals."""

import csv
import time
from collections import Counter
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from .adjustment import aligned, by_gtsam, least_squares, misses, shortest_path_start
from .harness import Array, Bench
from .sites import HELD_OUT, TUNED, Family, Mask, Site, generate

SIZES = [50, 200, 1000]
NOISES = [0.0, 0.01, 0.05]


@dataclass(frozen=True)
class Located:
    """What `rdrsom snl` wrote, with a row for every node."""

    points: Array
    deviations: Array
    is_flagged: Mask
    seconds: float


def locate(bench: Bench, site: Site, *flags: object) -> Located:
    solution = bench.folder / "positions.csv"
    run = bench.rdrsom("snl", *site.write(bench.folder), *flags, "--solution", solution)[0]
    points = site.truth.copy()
    deviations = np.zeros_like(site.truth)
    is_flagged = np.zeros(len(site.truth), bool)
    with solution.open() as file:
        for row in csv.DictReader(file):
            node = int(row["id"][1:])
            axes = "xyz"[: points.shape[1]]
            points[node] = [float(row[axis]) for axis in axes]
            deviations[node] = [float(row.get(f"sd_{axis}") or "nan") for axis in axes]
            is_flagged[node] = bool(row["flag"])
    return Located(points, deviations, is_flagged, run["wall_s"])


def errors(site: Site, points: Array, datum: Mask | None = None) -> Array:
    """Each sensor's error. Without anchors the truth is first moved onto the points, at the rows of `datum`."""
    if site.is_anchor.any():
        return np.asarray((points - site.truth)[~site.is_anchor])
    return points - aligned(site.truth, points, datum if datum is not None and datum.sum() > 3 else ~site.is_anchor)


def rms(values: Array) -> float:
    return float(np.sqrt(np.sum(values**2) / len(values)))


def is_wrong(site: Site, points: Array, reference: Array) -> bool:
    """Over twice the RMSE and 1.2 times the misfit of least squares from the truth, beyond the files' digits."""
    digits = 1e-6 * float(np.median(site.distances))
    is_far = rms(errors(site, points)) > 2 * rms(errors(site, reference)) + 100 * digits
    return is_far and rms(misses(site, points)) > 1.2 * rms(misses(site, reference)) + digits


def judge(bench: Bench, site: Site) -> Counter[str]:
    found = locate(bench, site)
    reference = least_squares(site, site.truth)
    started = time.perf_counter()
    peer = by_gtsam(site, shortest_path_start(site))
    peer_seconds = time.perf_counter() - started
    error = errors(site, found.points, ~found.is_flagged)
    deviations = found.deviations[~site.is_anchor]
    is_flagged = found.is_flagged[~site.is_anchor]
    is_far = np.linalg.norm(error, axis=1) > 0.5 * np.median(site.distances)
    is_owned = is_flagged | (abs(error) <= 3 * deviations).all(axis=1)
    counts = {
        "runs": 1,
        "wrong": is_wrong(site, found.points, reference),
        "peer wrong": is_wrong(site, peer, reference),
        "ms": 1000 * found.seconds,
        "peer ms": 1000 * peer_seconds,
        "sensors": len(error),
        "flagged": is_flagged.sum(),
        "far": is_far.sum(),
        "far and owned": (is_far & is_owned).sum(),
    }
    return Counter({name: int(count) for name, count in counts.items()})


def sweep(bench: Bench, families: dict[str, Family]) -> dict[str, Counter[str]]:
    tallies = {}
    for name, family in families.items():
        cases = product(SIZES, NOISES, range(bench.repeats))
        tally = tallies[name] = sum((judge(bench, generate(family, *case)) for case in cases), Counter[str]())
        print(
            f"{name:15} wrong {tally['wrong']:2} of {tally['runs']} in {tally['ms'] / 1000:5.1f} s"
            f" (GTSAM {tally['peer wrong']:2} in {tally['peer ms'] / 1000:5.1f} s);"
            f" {tally['flagged'] / tally['sensors']:5.1%} flagged; {tally['far and owned']} of {tally['far']} far ones"
            " flagged or within three deviations",
            flush=True,
        )
    return tallies


def sites(bench: Bench) -> None:
    """auto's wrong minima and flags on 15 shapes of site, beside GTSAM from shortest paths."""
    for label, families in [("tuned shapes", TUNED), ("held-out shapes", HELD_OUT)]:
        tallies = sweep(bench, families)
        total = sum(tallies.values(), Counter[str]())
        peer = f"GTSAM {total['peer wrong'] / total['runs']:.3f}"
        bench.target(f"{label}, share of wrong minima ({peer})", total["wrong"] / total["runs"], most=0.08)
        owned = total["far and owned"] / max(total["far"], 1)
        bench.target(f"{label}, share of {total['far']} far sensors that say so", owned, least=0.9)
        if square := tallies.get("square"):
            bench.target("squares of degree 12, share flagged", square["flagged"] / square["sensors"], most=0.03)


def tags(count: int, axes: int, random: np.random.Generator, spike: bool = False) -> Site:
    """Tags in a 20 m hall, each with six anchors and 8 cm of noise. A spike adds 2 to 20 m to one range of each."""
    truth = random.random((6 + count, axes)) * [20, 20, 8][:axes]
    truth[6:] = 0.2 * truth[:6].mean(axis=0) + 0.8 * truth[6:]
    pairs = np.array(list(product(range(6, 6 + count), range(6))))
    distances = np.linalg.norm(truth[pairs[:, 0]] - truth[pairs[:, 1]], axis=1) + random.normal(0, 0.08, len(pairs))
    distances[6 * np.arange(count) + random.integers(6, size=count)] += spike * random.uniform(2, 20, count)
    return Site(truth, np.arange(6 + count) < 6, pairs, abs(distances))


def coverage(bench: Bench, what: str, cases: list[Site]) -> None:
    covered: list[bool] = []
    for site in cases:
        found = locate(bench, site)
        is_inside = abs(errors(site, found.points, ~found.is_flagged)) <= 1.96 * found.deviations[~site.is_anchor]
        covered.extend(is_inside[~found.is_flagged[~site.is_anchor]].ravel())
    bench.target(f"{what}, share of coordinates in their 95% interval", float(np.mean(covered)), 0.9, 0.99)


def trust(bench: Bench) -> None:
    """auto's intervals, spikes among a tag's ranges, the order of rows, and 100,000 tags."""
    random = np.random.default_rng(0)
    for name, noise in product(["square", "no anchors", "floors"], [0.01, 0.05]):
        coverage(bench, f"{name}, {noise:.0%} noise", [generate(TUNED[name], 200, noise, seed) for seed in range(20)])
    for axes in [2, 3]:
        coverage(bench, f"single tags in {axes}-D", [tags(1, axes, random) for _ in range(200)])
        spiked = [tags(1, axes, random, spike=True) for _ in range(200)]
        is_near = [rms(errors(site, locate(bench, site).points)) < 0.5 for site in spiked]
        what = f"a tag in {axes}-D with one spike, share within 0.5 m"
        bench.target(what, float(np.mean(is_near)), least=0.9) if axes == 2 else print(f"{what}: {np.mean(is_near)}")

    by_order = []
    by_noise = []
    for family in [*TUNED.values(), *HELD_OUT.values()]:
        site = generate(family, 200, 0.02, 0)
        order = random.permutation(len(site.pairs))
        exact = site.distances + misses(site, site.truth)
        shuffled = replace(site, pairs=site.pairs[order], distances=site.distances[order])
        redrawn = replace(site, distances=exact * (1 + 0.02 * random.standard_normal(len(exact))))
        first, *others = (rms(errors(site, locate(bench, case).points)) for case in [site, shuffled, redrawn])
        by_order.append(abs(others[0] / first - 1))
        by_noise.append(abs(others[1] / first - 1))
    bench.target("the largest change of RMSE with the order of rows", max(by_order), most=max(by_noise))
    print(f"100,000 tags: {locate(bench, tags(100_000, 2, random)).seconds:.2f} s")
