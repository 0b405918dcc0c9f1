"""The warm start's two stages against pymanopt and SciPy.

pymanopt gets the paper's manifold. SciPy's solvers take no constraints, so each constrained row is written as a
function of a free one, which they then minimise over.
"""

import csv
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse

from . import riemannian
from .harness import Array, Bench, Reached, remembering

SENSORS = 5000
STAGES = [(20, 1e-3), (3, 1e-5)]


def row_dots(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", a, b)[:, None])


class Network:
    """An exported network whose sensors have at most two anchors each."""

    def __init__(self, folder: Path) -> None:
        anchors = {row[0]: np.array(row[1:], float) for row in list(csv.reader((folder / "anchors.csv").open()))[1:]}
        rows = list(csv.reader((folder / "ranges.csv").open()))[1:]
        i, j, distances = np.array([row for row in rows if row[1] not in anchors], float).T
        pairs = np.arange(len(i))
        entries = (np.repeat([1.0, -1.0], len(i)), (np.r_[pairs, pairs], np.r_[i, j].astype(int) - 1))
        self.incidence = scipy.sparse.csr_matrix(entries, shape=(len(i), SENSORS))
        self.transposed = self.incidence.T.tocsr()
        self.squares = distances[:, None] ** 2
        self.weight = 0.1 / SENSORS
        # Each row's sphere: a centre, a radius (zero if it has none), and a normal (zero if it has none).
        self.centres = np.zeros((SENSORS, 3))
        self.normals = np.zeros((SENSORS, 3))
        self.radii = np.zeros((SENSORS, 1))
        for sensor, anchor, distance in (row for row in rows if row[1] in anchors):
            k = int(sensor) - 1
            if self.radii[k] == 0:
                self.centres[k] = anchors[anchor]
                self.radii[k] = float(distance)
            else:
                offset = anchors[anchor] - self.centres[k]
                apart = np.linalg.norm(offset)
                along = (self.radii[k] ** 2 - float(distance) ** 2 + apart**2) / (2 * apart)
                self.normals[k] = offset / apart
                self.centres[k] += along * self.normals[k]
                self.radii[k] = np.sqrt(self.radii[k] ** 2 - along**2)


class Stage(riemannian.Embedded):
    """The manifold and the objective at one rank."""

    takes_riemannian = True

    def __init__(self, network: Network, rank: int) -> None:
        self.network = network
        self.rank = rank
        self.is_held = network.radii > 0
        super().__init__(
            "sphere intersections", int(SENSORS * rank - self.is_held.sum() - network.normals.any(1).sum())
        )
        self.centres, self.normals = (
            np.pad(part, ((0, 0), (0, rank - 3))) for part in (network.centres, network.normals)
        )
        self.inverse_radii = np.divide(1, network.radii, out=np.zeros_like(network.radii), where=self.is_held)
        self.outward = remembering(lambda x: (x - self.centres) * self.inverse_radii)
        self.misfits = remembering(self.compute_misfits)
        self.euclidean = remembering(self.compute_euclidean)

    @property
    def typical_dist(self) -> float:
        return float(np.sqrt(SENSORS))

    def projection(self, point: Array, vector: Array) -> Array:
        outward = self.outward(point)
        return np.asarray(vector - row_dots(vector, outward) * outward - row_dots(vector, self.normals) * self.normals)

    def restore(self, free: Array) -> tuple[Array, Array]:
        """The nearest point of the manifold, and the factor by which each row was scaled."""
        offset = free - self.centres
        offset -= row_dots(offset, self.normals) * self.normals
        factors = np.where(self.is_held, self.network.radii / np.sqrt(row_dots(offset, offset)), 1.0)
        return self.centres + factors * offset, factors

    def retraction(self, point: Array, vector: Array) -> Array:
        return self.restore(point + vector)[0]

    def compute_misfits(self, x: Array) -> tuple[Array, Array, Array]:
        differences = self.network.incidence @ x
        return differences, row_dots(differences, differences) - self.network.squares, x - x.mean(0)

    def compute_euclidean(self, x: Array) -> Array:
        differences, excess, spread = self.misfits(x)
        return np.asarray(self.network.transposed @ (2 * excess * differences) - 2 * self.network.weight * spread)

    def cost(self, x: Array) -> float:
        _, excess, spread = self.misfits(x)
        return float(0.5 * np.vdot(excess, excess) - self.network.weight * np.vdot(spread, spread))

    def gradient(self, x: Array) -> Array:
        return self.projection(x, self.euclidean(x))

    def hessian(self, x: Array, v: Array) -> Array:
        (differences, excess, _) = self.misfits(x)
        changes = self.network.incidence @ v
        product = self.network.transposed @ (2 * excess * changes + 4 * row_dots(differences, changes) * differences)
        multipliers = row_dots(self.euclidean(x), self.outward(x)) * self.inverse_radii
        return self.projection(x, product - 2 * self.network.weight * (v - v.mean(0)) - multipliers * v)

    def reached(self, x: Array) -> Reached:
        return Reached(self.cost(x), float(np.linalg.norm(self.gradient(x))))


StageSolver = Callable[[Stage, Array, float, float], Array]


def by_pymanopt(optimizer: type, stage: Stage, start: Array, tolerance: float, limit: float) -> Array:
    derivatives = (lambda x: stage.cost(x)), (lambda x: stage.gradient(x)), (lambda x, v: stage.hessian(x, v))
    return riemannian.solve(optimizer, stage, derivatives, start, tolerance, limit)[0]


class Finished(Exception):
    """Stops a SciPy solver at our own criterion, and carries the point."""


def by_scipy(
    minimize: Callable[[Stage, Callable[[Array], Any], Array], Array],
    stage: Stage,
    start: Array,
    tolerance: float,
    limit: float,
) -> Array:
    deadline = time.perf_counter() + limit

    def evaluate(free: Array) -> tuple[Array, Array, Array]:
        x, factors = stage.restore(free.reshape(start.shape))
        gradient = stage.gradient(x)
        if np.linalg.norm(gradient) <= tolerance or time.perf_counter() > deadline:
            raise Finished(x)
        return x, factors, gradient

    try:
        return stage.restore(minimize(stage, evaluate, start.ravel()).reshape(start.shape))[0]
    except Finished as finished:
        return np.asarray(finished.args[0])


def lbfgs(stage: Stage, evaluate: Callable[[Array], Any], start: Array) -> Array:
    def cost_and_gradient(free: Array) -> tuple[float, Array]:
        x, factors, gradient = evaluate(free)
        return stage.cost(x), (factors * gradient).ravel()

    options = {"maxiter": 10**5, "maxfun": 10**6, "ftol": 0, "gtol": 0}
    return np.asarray(scipy.optimize.minimize(cost_and_gradient, start, jac=True, method="L-BFGS-B", options=options).x)


def least_squares(stage: Stage, evaluate: Callable[[Array], Any], start: Array) -> Array:
    """The regulariser is negative, so it enters as the square root of a large constant less itself."""
    weight = stage.network.weight
    ends = stage.network.incidence.tocoo()
    columns = (ends.col[:, None] * stage.rank + np.arange(stage.rank)).ravel()

    def last_residual(spread: Array) -> float:
        return float(np.sqrt(max(10 - 2 * weight * np.vdot(spread, spread), 1e-9)))

    def residuals(free: Array) -> Array:
        _, excess, spread = stage.misfits(evaluate(free)[0])
        return np.append(excess, last_residual(spread))

    def jacobian(free: Array) -> Any:
        x, factors, _ = evaluate(free)
        differences, _, spread = stage.misfits(x)
        slopes = 2 * ends.data[:, None] * differences[ends.row]
        for unit in (stage.outward(x)[ends.col], stage.normals[ends.col]):
            slopes -= row_dots(slopes, unit) * unit
        entries = ((factors[ends.col] * slopes).ravel(), (np.repeat(ends.row, stage.rank), columns))
        last = factors * stage.projection(x, -2 * weight * spread / last_residual(spread))
        return scipy.sparse.vstack(
            [scipy.sparse.csr_matrix(entries, shape=(ends.shape[0], x.size)), last.reshape(1, -1)], "csr"
        )

    settings = {"ftol": 1e-15, "xtol": None, "gtol": None, "tr_options": {"maxiter": 30}}
    return np.asarray(scipy.optimize.least_squares(residuals, start, jacobian, **settings).x)


def against_peers(bench: Bench) -> None:
    """The warm start at n = 5000 against pymanopt and SciPy."""
    network = Network(bench.export("snl", "--n", SENSORS))
    start = np.random.default_rng(0).random((SENSORS, STAGES[0][0])) - 0.5

    def two_stages(solver: StageSolver, limit: float) -> Reached:
        x = start
        deadline = time.perf_counter() + limit
        for rank, tolerance in STAGES:
            stage = Stage(network, rank)
            x = solver(stage, stage.restore(x[:, :rank])[0], tolerance, deadline - time.perf_counter())
        return stage.reached(x)

    solvers: dict[str, StageSolver] = {"SciPy L-BFGS-B": partial(by_scipy, lbfgs)}
    solvers |= {name: partial(by_pymanopt, optimizer) for name, optimizer in riemannian.OPTIMIZERS.items()}
    solvers["SciPy least_squares"] = partial(by_scipy, least_squares)
    command = ["snl", "--n", SENSORS, "--warm-start", "--solver", "rdrsom", "--init", bench.save_start(start)]
    ratios = bench.race(
        "SNL",
        {name: partial(two_stages, solver) for name, solver in solvers.items()},
        STAGES[-1][1],
        {"rdrsom": command},
    )
    bench.target("SNL warm start at n = 5000, RDRSOM, times faster than the fastest peer", ratios["rdrsom"], least=20)
