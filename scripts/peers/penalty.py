"""QUBO models as people write them, against dwave-samplers' annealer and tabu search at equal processor time."""

import resource
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .harness import Array, Bench


def one_hot(size: int) -> Array:
    """The penalty on choosing other than one of `size`, without its constant."""
    return np.ones((size, size)) - 2 * np.eye(size)


def permutation(size: int) -> Array:
    return np.asarray(np.kron(np.eye(size), one_hot(size)) + np.kron(one_hot(size), np.eye(size)))


def distances(random: Any, size: int) -> Array:
    points = 100 * random.random((size, 2))
    return np.asarray(np.rint(np.linalg.norm(points[:, None] - points, axis=2)))


def adjacency(random: Any, size: int, degree: float) -> Array:
    return np.asarray(np.triu(random.random((size, size)) < degree / size, 1), dtype=float)


def tour(random: Any, large: bool) -> Array:
    size = 25 if large else 15
    return np.asarray(np.kron(np.roll(np.eye(size), 1, 1), distances(random, size)) + 150 * permutation(size))


def assignment(random: Any, large: bool) -> Array:
    size = 20 if large else 12
    flows = np.triu(random.integers(0, 10, (size, size)), 1)
    return np.asarray(np.kron(flows, distances(random, size)) + 400 * size * permutation(size))


def colouring(random: Any, large: bool) -> Array:
    size = 250 if large else 100
    return np.asarray(np.kron(adjacency(random, size, 9), np.eye(4)) + np.kron(np.eye(size), one_hot(4)))


def independent_set(random: Any, large: bool) -> Array:
    size = 1000 if large else 300
    return 2 * adjacency(random, size, 20) - np.eye(size)


def knapsack(random: Any, large: bool) -> Array:
    size = 100 if large else 40
    weights = random.integers(1, 50, size)
    values = random.integers(1, 50, size)
    room = weights.sum() // 3
    row = np.r_[weights, 2 ** np.arange(int(np.log2(room)))]
    return np.asarray(10.0 * (np.outer(row, row) - 2 * room * np.diag(row)) - np.diag(np.r_[values, 0 * row[size:]]))


def cardinality(random: Any, large: bool) -> Array:
    size = 400 if large else 150
    gains = np.triu(random.integers(0, 100, (size, size)), 1)
    return np.asarray(10.0 * size * (np.ones((size, size)) - 2 * (size // 10) * np.eye(size)) - gains)


def spin_glass(random: Any, large: bool) -> Array:
    size = 1000 if large else 300
    couplings = adjacency(random, size, 6) * np.rint(100 * random.normal(size=(size, size)))
    return np.asarray(4 * couplings - 2 * np.diag(couplings.sum(0) + couplings.sum(1)))


FAMILIES: list[Callable[[Any, bool], Array]] = [
    tour,
    assignment,
    colouring,
    independent_set,
    knapsack,
    cardinality,
    spin_glass,
]


def peers_best(matrix: Array, seconds: float) -> tuple[float, float]:
    """The least energy of the annealer, in reads of 1,000 sweeps, and of tabu search."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

    model = dimod.BQM(matrix, "BINARY")
    annealer = SimulatedAnnealingSampler()
    started = time.process_time()
    annealed = annealer.sample(
        model, num_reads=10_000, seed=1, interrupt_function=lambda: time.process_time() > started + seconds
    )
    return annealed.first.energy, TabuSampler().sample(model, timeout=round(1000 * seconds), seed=1).first.energy


def against_dwave(bench: Bench) -> None:
    """qubo's energy against the better of dwave-samplers' two solvers, each given our command's processor time."""
    wins = []
    for family in FAMILIES:
        for seed in range(bench.repeats):
            matrix = family(np.random.default_rng(seed), seed % 2 == 1)
            path = bench.folder / "model.txt"
            np.savetxt(path, np.c_[np.argwhere(matrix), matrix[matrix != 0]], "%d")
            before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
            ours = bench.rdrsom("qubo", "--model", path, "--no-bound")[0]["energy"]
            seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
            annealed, tabu = peers_best(matrix, seconds)
            print(
                f"{family.__name__} of {len(matrix)}: {ours:.0f}; annealer {annealed:.0f}, tabu {tabu:.0f}; "
                f"{seconds:.1f} s"
            )
            wins.append(ours <= min(annealed, tabu))
    bench.target(f"share of {len(wins)} models on which our energy is no worse", sum(wins) / len(wins), least=0.9)
