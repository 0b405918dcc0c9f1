"""The programs in examples/ against pymanopt, on the same data, start and tolerance."""

import os
import statistics
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pymanopt
import scipy.linalg
import scipy.sparse
from pymanopt import manifolds

from .harness import Array, Bench, Reached, fastest, remembering, timed
from .riemannian import OPTIMIZERS


@dataclass(frozen=True)
class Example:
    problem: Any
    start: Any
    tolerance: float


def scrambled(rows: int, cols: int, first: int) -> Array:
    """The numbers of examples/common."""
    bits = np.arange(first + 1, first + rows * cols + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)]:
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray((bits >> np.uint64(11)) / 2.0**52 - 1).reshape(rows, cols)


def polar(x: Array) -> Array:
    left, _, right = np.linalg.svd(x, full_matrices=False)
    return np.asarray(left @ right)


def problem_of(manifold: Any, derivatives: list[Callable[..., Any]], preconditioner: Any = None) -> Any:
    cost, gradient, hessian = map(pymanopt.function.numpy(manifold), derivatives)
    return pymanopt.Problem(
        manifold, cost, euclidean_gradient=gradient, euclidean_hessian=hessian, preconditioner=preconditioner
    )


def eigenspace() -> Example:
    n = 10_000
    manifold = manifolds.Grassmann(10_000, 5)
    twice = scipy.sparse.diags([-2.0, 4.0, -2.0], [-1, 0, 1], (n, n), format="csr")
    product = remembering(lambda x: twice @ x)
    diagonal, beside, _ = scipy.linalg.lapack.dpttrf(np.full(n, 2.0), np.full(n - 1, -1.0))

    def precondition(x: Array, v: Array) -> Any:
        return manifold.projection(x, scipy.linalg.lapack.dpttrs(diagonal, beside, v)[0])

    derivatives: list[Any] = [lambda x: 0.5 * np.vdot(x, product(x)), lambda x: product(x), lambda x, v: twice @ v]
    return Example(problem_of(manifold, derivatives, precondition), polar(scrambled(n, 5, 0)), 1e-10)


def rotation_averaging() -> Example:
    measured = polar(np.eye(3) + 0.1 * scrambled(600, 3, 0).reshape(200, 3, 3))
    chained = [np.eye(3)]
    for turn in measured[:-1]:
        chained.append(turn @ chained[-1])

    def linear(x: Array) -> Array:
        errors = 2 * (np.roll(x, -1, axis=0) - measured @ x)
        return np.asarray(np.roll(errors, 1, axis=0) - measured.transpose(0, 2, 1) @ errors)

    gradient = remembering(linear)
    derivatives: list[Any] = [lambda x: 0.5 * np.vdot(x, gradient(x)), lambda x: gradient(x), lambda x, v: linear(v)]
    return Example(problem_of(manifolds.SpecialOrthogonalGroup(3, k=200), derivatives), np.array(chained), 1e-7)


def matrix_completion() -> Example:
    seen = scipy.sparse.csr_matrix(1.0 * (scrambled(500, 400, 50_000) > 0.8))
    rows, cols = seen.nonzero()

    def entries(u: Array, v: Array) -> Array:
        return np.asarray((u @ v.T)[rows, cols])

    def spread(values: Array) -> Any:
        return scipy.sparse.csr_matrix((values, seen.indices, seen.indptr), seen.shape)

    known = entries(scrambled(500, 4, 0), scrambled(400, 4, 10_000)) / 150
    last = list[Any]([None] * 3)

    def errors(u: Array, v: Array) -> Any:
        if last[0] is not u or last[1] is not v:
            last[:] = u, v, spread(entries(u, v) - known)
        return last[2]

    def hessian(u: Array, v: Array, du: Array, dv: Array) -> tuple[Array, Array]:
        rates = spread(entries(np.c_[du, u], np.c_[v, dv]))
        return rates @ v + errors(u, v) @ dv, rates.T @ u + errors(u, v).T @ du

    derivatives: list[Any] = [
        lambda u, v: 0.5 * np.vdot(errors(u, v).data, errors(u, v).data),
        lambda u, v: (errors(u, v) @ v, errors(u, v).T @ u),
        hessian,
    ]
    manifold = manifolds.Product([manifolds.Stiefel(500, 4), manifolds.Euclidean(400, 4)])
    return Example(problem_of(manifold, derivatives), [polar(scrambled(500, 4, 20_000)), np.zeros((400, 4))], 1e-9)


def sphere_packing() -> Example:
    smoothing = 0.05
    apart = 1 - np.eye(12)
    weights = remembering(lambda x: apart * np.exp(x.T @ x / smoothing))

    def hessian(x: Array, v: Array) -> Array:
        shares = 2 * weights(x) / weights(x).sum()
        rates = (x.T @ v + v.T @ x) / smoothing
        return np.asarray(v @ shares + x @ (shares * (rates - np.vdot(shares, rates) / 2)))

    derivatives: list[Any] = [
        lambda x: smoothing * np.log(weights(x).sum() / 2),
        lambda x: 2 * x @ weights(x) / weights(x).sum(),
        hessian,
    ]
    start = scrambled(12, 3, 0).T
    return Example(problem_of(manifolds.Oblique(3, 12), derivatives), start / np.linalg.norm(start, axis=0), 1e-7)


def run_peer(optimizer: Any, example: Example, limit: float) -> Reached:
    limits = {"max_time": limit, "max_iterations": 100_000, "min_gradient_norm": example.tolerance}
    problem = example.problem
    x = optimizer(verbosity=0, **limits).run(problem, initial_point=example.start).point
    return Reached(float(problem.cost(x)), float(problem.manifold.norm(x, problem.riemannian_gradient(x))))


def run_ours(name: str) -> dict[str, tuple[float, float]]:
    """Each method's seconds and cost."""
    program = Path(os.environ["RDRSOM_BINARY"]).parent / "examples" / name
    lines = (line.split() for line in subprocess.run([program], check=True, capture_output=True).stdout.splitlines())
    return {words[0].decode(): (float(words[3]), float(words[-1])) for words in lines}


def against_pymanopt(bench: Bench) -> None:
    """The best method of each example against the best of pymanopt's."""
    ratios = []
    for make in [eigenspace, rotation_averaging, matrix_completion, sphere_packing]:
        example = make()
        peers: dict[str, Any] = {name: partial(run_peer, optimizer, example) for name, optimizer in OPTIMIZERS.items()}
        label, peer, threads, (_, reached) = fastest(peers, example.tolerance)
        rounds = [(timed(peer, threads, 600)[0], run_ours(make.__name__)) for _ in range(bench.repeats)]
        theirs = statistics.median(seconds for seconds, _ in rounds)
        ours, method = min((statistics.median(runs[name][0] for _, runs in rounds), name) for name in rounds[0][1])
        ratios.append(theirs / ours)
        print(
            f"{make.__name__}: {label} {theirs:.4f} s, cost {reached.fval:.8g};"
            f" {method} {ours:.5f} s, cost {rounds[0][1][method][1]:.8g}: {ratios[-1]:.1f} times faster"
        )
    bench.target("the examples, geometric mean of times faster", statistics.geometric_mean(ratios), least=5)
