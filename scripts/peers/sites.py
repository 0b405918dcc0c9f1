"""Seeded sensor networks on sites that are not convex."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from .harness import Array

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def anywhere(points: Array) -> Mask:
    return np.ones(len(points), bool)


def unobstructed(first: Array, second: Array) -> Mask:
    return anywhere(first)


def through_the_door(first: Array, second: Array) -> Mask:
    """A wall stands at x = 1, with a door in its middle."""
    share = (1 - first[:, 0]) / (second[:, 0] - first[:, 0])
    crossing = first[:, 1] + share * (second[:, 1] - first[:, 1])
    return np.asarray((share < 0) | (share > 1) | (abs(crossing - 0.5) < 0.12))


def radius(points: Array) -> Array:
    return np.asarray(np.hypot(points[:, 0] - 0.5, points[:, 1] - 0.5))


@dataclass(frozen=True)
class Family:
    """A region within a box, and how its networks are measured."""

    box: tuple[float, ...] = (1.0, 1.0)
    contains: Callable[[Array], Mask] = anywhere
    sees: Callable[[Array, Array], Mask] = unobstructed
    degree: int = 12
    # "spread", "corner" or "none".
    anchors: str = "spread"
    floors: int = 0


# The solver's constants were chosen on these.
TUNED = {
    "square": Family(),
    "C": Family(contains=lambda p: (p[:, 0] < 0.28) | (abs(p[:, 1] - 0.5) > 0.22)),
    "ring": Family(contains=lambda p: (radius(p) > 0.3) & (radius(p) < 0.5)),
    "H": Family(contains=lambda p: (abs(p[:, 0] - 0.5) > 0.25) | (abs(p[:, 1] - 0.5) < 0.12)),
    "corridor": Family(box=(12.0, 1.0)),
    "two rooms": Family(box=(2.0, 1.0), sees=through_the_door),
    "floors": Family(box=(1.0, 0.6, 0.3), degree=16, floors=3),
    "degree 7": Family(degree=7),
    "degree 9": Family(degree=9),
    "corner anchors": Family(anchors="corner"),
    "no anchors": Family(anchors="none"),
}
# These only report.
HELD_OUT = {
    "comb": Family(box=(1.5, 1.0), contains=lambda p: (p[:, 1] < 0.25) | (p[:, 0] % 0.6 < 0.3)),
    "S": Family(contains=lambda p: abs(p[:, 0] - 0.5 - 0.33 * np.sin(7 * p[:, 1])) < 0.17, anchors="none"),
    "courtyards": Family(contains=lambda p: ((p[:, 0] + 0.1) % 0.4 < 0.3) | ((p[:, 1] + 0.1) % 0.4 < 0.3), degree=10),
    "L in space": Family(box=(1.0, 1.0, 0.3), contains=lambda p: p[:, :2].min(axis=1) < 0.35, degree=18),
}


@dataclass(frozen=True)
class Site:
    """All nodes' true positions, which of them are anchors, and the ranges."""

    truth: Array
    is_anchor: Mask
    pairs: Indices
    distances: Array

    def write(self, folder: Path) -> list[object]:
        """Writes the files, and returns the flags that name them."""
        rows = (f"n{a},n{b},{d:.12g}\n" for (a, b), d in zip(self.pairs, self.distances, strict=True))
        (folder / "ranges.csv").write_text("a,b,distance\n" + "".join(rows))
        flags: list[object] = ["--ranges", folder / "ranges.csv", "--dim", self.truth.shape[1]]
        if self.is_anchor.any():
            points = (f"n{i},{','.join(map(str, self.truth[i]))}\n" for i in np.flatnonzero(self.is_anchor))
            (folder / "anchors.csv").write_text("".join(points))
            flags += ["--anchors", folder / "anchors.csv"]
        return flags


def choose_anchors(points: Array, how: str, random: np.random.Generator) -> Mask:
    chosen: list[int] = []
    count = 0 if how == "none" else 2 * points.shape[1] + len(points) // 250
    pool = np.argsort(points.sum(axis=1))[: max(12, len(points) // 10)] if how == "corner" else np.arange(len(points))
    while len(chosen) < count:
        drawn = random.choice(np.setdiff1d(pool, chosen), 4)
        clearance = cKDTree(points[chosen]).query(points[drawn])[0] if chosen else np.zeros(4)
        chosen.append(drawn[np.argmax(clearance)])
    return np.isin(np.arange(len(points)), chosen)


def generate(family: Family, nodes: int, noise: float, seed: int) -> Site:
    """The largest connected part of a network in which the nearest pairs have ranges, with relative noise."""
    random = np.random.default_rng([seed, nodes, round(1000 * noise)])
    points = random.random((8 * nodes, len(family.box))) * family.box
    if family.floors:
        storey = family.box[2] / family.floors
        points[:, 2] = points[:, 2] // storey * storey + 0.5 * (points[:, 2] % storey)
    points = points[family.contains(points)][:nodes]
    tree = cKDTree(points)
    pairs = tree.query_pairs(np.median(tree.query(points, 2 * family.degree)[0][:, -1]), output_type="ndarray")
    pairs = pairs[family.sees(points[pairs[:, 0]], points[pairs[:, 1]])]
    lengths = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    pairs = pairs[np.argsort(lengths)[: nodes * family.degree // 2]]
    labels = connected_components(scipy.sparse.coo_matrix((pairs[:, 0] + 1, pairs.T), (nodes, nodes)), False)[1]
    is_kept = labels == np.bincount(labels).argmax()
    points = 100 * points[is_kept]
    pairs = (np.cumsum(is_kept) - 1)[pairs[is_kept[pairs[:, 0]]]]
    is_anchor = choose_anchors(points, family.anchors, random)
    pairs = random.permutation(pairs[~is_anchor[pairs].all(axis=1)])
    lengths = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    return Site(points, is_anchor, pairs, lengths * (1 + noise * random.standard_normal(len(pairs))))
