"""Kohn-Sham against pymanopt."""

import numpy as np
from pymanopt.manifolds import Stiefel
from scipy.linalg.lapack import dpttrf, dpttrs

from .harness import Array, Bench, remembering
from .riemannian import Derivatives, peers

TOLERANCE = 1e-4
SITES = 10_000


def derivatives(n: int) -> Derivatives:
    pivots, multipliers, _ = dpttrf(np.full(n, 2.0), np.full(n - 1, -1.0))

    def potential(a: Array, b: Array) -> tuple[Array, Array]:
        charge = np.einsum("ij,ij->i", a, b)
        return charge, dpttrs(pivots, multipliers, charge)[0]

    def hamiltonian(field: Array, v: Array) -> Array:
        out = (2 + field)[:, None] * v
        out[1:] -= v[:-1]
        out[:-1] -= v[1:]
        return out

    @remembering
    def state(x: Array) -> tuple[float, Array, Array]:
        charge, field = potential(x, x)
        applied = hamiltonian(field, x)
        return float(0.5 * np.vdot(x, applied) - 0.25 * charge @ field), applied, field

    def hessian(x: Array, v: Array) -> Array:
        return hamiltonian(state(x)[2], v) + 2 * potential(x, v)[1][:, None] * x

    return (lambda x: state(x)[0]), (lambda x: state(x)[1]), hessian


def against_pymanopt(bench: Bench) -> None:
    """RDRSOM and auto against pymanopt at n = 10000."""
    for rank in [20, 50]:
        start = np.linalg.qr(np.random.default_rng(0).standard_normal((SITES, rank)))[0]
        command = ["kohn-sham", "--n", SITES, "--rank", rank, "--solver"]
        rivals = peers(Stiefel(SITES, rank), derivatives(SITES), start, TOLERANCE)
        ours = {"rdrsom": [*command, "rdrsom", "--init", bench.save_start(start)], "auto": [*command, "auto"]}
        ratios = bench.race(f"Kohn-Sham r={rank}", rivals, TOLERANCE, dict(ours))
        bench.target(f"Kohn-Sham r={rank}, RDRSOM, times faster than pymanopt", ratios["rdrsom"], least=5)
