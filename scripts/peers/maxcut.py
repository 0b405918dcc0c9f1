"""Max-cut against pymanopt, at the paper's rank and tolerance."""

import math
import statistics

import numpy as np
import scipy.sparse
from pymanopt.manifolds import Oblique

from .harness import Array, Bench, Reached, remembering
from .riemannian import peers

TOLERANCE = 1e-4


def race(bench: Bench, name: str) -> dict[str, float]:
    path = bench.export(name) / f"{name}.txt"
    n = int(path.read_text().split(maxsplit=1)[0])
    u, v, weights = np.loadtxt(path, skiprows=1, unpack=True)
    upper = scipy.sparse.csr_matrix((weights, (u.astype(int) - 1, v.astype(int) - 1)), shape=(n, n))
    twice_adjacency = (2 * (upper + upper.T)).tocsr()
    constant = 2 * weights.sum()
    rank = math.ceil(math.sqrt(2 * n))
    start = np.random.default_rng(0).standard_normal((n, rank))
    start /= np.linalg.norm(start, axis=1, keepdims=True)

    # pymanopt's points have unit columns. Keeping them as transposed views spares the sparse product a copy.
    product = remembering(lambda x: (twice_adjacency @ x.T).T)

    def cost(x: Array) -> float:
        return float(0.5 * np.vdot(x.T, product(x).T) - constant)

    def gradient(x: Array) -> Array:
        return np.asarray(product(x))

    def hessian(x: Array, direction: Array) -> Array:
        return np.asarray((twice_adjacency @ direction.T).T)

    command = ["maxcut", "--graph", name, "--cut-effort", 0, "--solver"]

    def at_the_peers_gap(reached: Reached) -> list[object]:
        np.save(ended := bench.folder / "ended.npy", np.asarray(reached.point).T)
        gap = bench.rdrsom(*command, "rdrsom", "--init", ended, "--max-iter", 0)[0]["gap"]
        print(f"{name}: the tightest bound at the peer's point has a gap of {gap:.1e}, which auto must prove")
        return [*command, "auto", "--gap", gap]

    theirs = peers(TransposedOblique(rank, n), (cost, gradient, hessian), start.T, TOLERANCE)
    from_the_start = [*command, "rdrsom", "--init", bench.save_start(start)]
    return bench.race(name, theirs, TOLERANCE, {"rdrsom": from_the_start, "auto": at_the_peers_gap})


class TransposedOblique(Oblique):  # type: ignore[misc]
    """pymanopt's oblique manifold, with the inner product and zero vector kept in the transposed layout too."""

    def inner_product(self, point: Array, first: Array, second: Array) -> float:
        return float(np.vdot(first.T, second.T))

    def zero_vector(self, point: Array) -> Array:
        return np.zeros_like(point)


def against_pymanopt(bench: Bench) -> None:
    """RDRSOM and auto against pymanopt on G55, G58 and G60."""
    ratios = {name: race(bench, name) for name in ["G55", "G58", "G60"]}
    bench.target("max-cut, RDRSOM on G55, times faster than pymanopt", ratios["G55"]["rdrsom"], least=8)
    mean = statistics.geometric_mean(ratio["rdrsom"] for ratio in ratios.values())
    bench.target("max-cut, RDRSOM on G55, G58 and G60, geometric mean", mean, least=12)
