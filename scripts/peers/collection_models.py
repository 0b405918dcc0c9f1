"""The collection's sixteen families in NumPy and pymanopt, from their exported data. Derivatives share their work."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from pymanopt import manifolds

from .harness import Array, remembering

Data = dict[str, Any]


@dataclass
class Model:
    manifold: Any
    start: Any
    cost: Callable[..., Any]
    gradient: Callable[..., Any]
    hessian: Callable[..., Any] | None
    is_riemannian: bool = False


def quadratic(manifold: Any, start: Any, apply: Callable[[Any], Any]) -> Model:
    """The cost `⟨x, apply(x)⟩`."""
    image = remembering(apply)
    return Model(
        manifold, start, lambda x: np.vdot(x, image(x)).real, lambda x: 2 * image(x), lambda _, v: 2 * apply(v)
    )


def weights(start: Array) -> Array:
    return np.arange(start.shape[1], 0.0, -1)


def modes(data: Data, start: Array) -> Model:
    """pymanopt has no generalised Stiefel manifold, so the mass's banded factor changes the variables."""
    factor = scipy.linalg.cholesky_banded([np.r_[0, data["M"].diagonal(1)], data["M"].diagonal()])

    def apply(y: Array) -> Any:
        x = scipy.linalg.lapack.dtbtrs(factor, y)[0]
        return scipy.linalg.lapack.dtbtrs(factor, data["K"] @ x, trans="T")[0]

    upper = scipy.sparse.diags([factor[0, 1:], factor[1]], [1, 0])
    return quadratic(manifolds.Grassmann(*start.shape), upper @ start, apply)


def svd(data: Data, start: Array, p: int) -> Model:
    a = data["A"]
    scales = np.arange(p, 0.0, -1)
    entries = start.ravel()
    (m, n) = a.shape
    second = len(a) * p
    first = [entries[: m * p].reshape(m, p), entries[second : second + n * p].reshape(n, p)]
    image = remembering(lambda v: -a @ v * scales)
    manifold = manifolds.Product([manifolds.Stiefel(k, p) for k in a.shape])

    def gradient(u: Array, v: Array) -> Any:
        return [image(v), -a.T @ u * scales]

    def hessian(_: Array, __: Array, u: Array, v: Array) -> Any:
        return [-a @ v * scales, -a.T @ u * scales]

    return Model(manifold, first, lambda u, v: np.vdot(u, image(v)), gradient, hessian)


def procrustes(data: Data, start: Array) -> Model:
    normal = data["A"].T @ data["A"]
    target = data["A"].T @ data["B"]
    constant = np.vdot(data["B"], data["B"])
    half = remembering(lambda x: normal @ x - target)

    def cost(x: Array) -> Any:
        return np.vdot(x, half(x) - target) + constant

    manifold = manifolds.Stiefel(*start.shape)
    return Model(manifold, start, cost, lambda x: 2 * half(x), lambda _, v: 2 * normal @ v)


def joint_diagonalization(data: Data, start: Array) -> Model:
    c = data["C"].reshape(-1, *start.shape)
    mask = 1 - np.eye(len(start))
    parts = remembering(lambda x: (image := c @ x, x.T @ image * mask))

    def hessian(x: Array, v: Array) -> Any:
        (image, off) = parts(x)
        change = v.T @ parts(x)[0]
        return 4 * (c @ v @ off + image @ ((change + change.swapaxes(1, 2)) * mask)).sum(0)

    def cost(x: Array) -> Any:
        return np.vdot(parts(x)[1], parts(x)[1])

    def gradient(x: Array) -> Any:
        return 4 * np.matmul(*parts(x)).sum(0)

    return Model(manifolds.Stiefel(*start.shape), start, cost, gradient, hessian)


def completion(data: Data, start: Array) -> Model:
    """pymanopt has no Hessian on this manifold."""
    seen = data["A"].tocsr()
    (w, v) = np.split(start, 2)
    rows = seen.tocoo().row
    (u, s, turn) = np.linalg.svd(w, full_matrices=False)
    kept: list[Any] = [None, None]

    def misses(u: Array, s: Array, vt: Array) -> Any:
        if kept[0] is not u:
            kept[:] = u, np.einsum("ij,ij->i", (u * s).take(rows, 0), vt.T.take(seen.indices, 0)) - seen.data
        return kept[1]

    def gradient(u: Array, s: Array, vt: Array) -> Any:
        whole = scipy.sparse.csr_array((2 * misses(u, s, vt), seen.indices, seen.indptr), seen.shape)
        right = whole @ vt.T
        return right * s, (u * right).sum(0), (whole.T @ u * s).T

    manifold = manifolds.FixedRankEmbedded(*seen.shape, len(s))
    point = manifolds.fixed_rank._FixedRankPoint(u, s, turn @ v.T)
    return Model(manifold, point, lambda u, s, vt: misses(u, s, vt) @ misses(u, s, vt), gradient, None)


def karcher(data: Data, start: Array) -> Model:
    inverses = np.linalg.inv(data["A"].reshape(-1, *start.shape))

    @remembering
    def parts(x: Array) -> Any:
        factor = np.linalg.cholesky(x)
        values, vectors = np.linalg.eigh(factor.T @ inverses @ factor)
        return np.log(values), factor @ vectors, np.linalg.inv(factor).T @ vectors

    def gradient(x: Array) -> Any:
        logs, basis, _ = parts(x)
        return 2 * (basis * logs[:, None] @ basis.swapaxes(1, 2)).mean(0)

    def hessian(x: Array, v: Array) -> Any:
        logs, basis, dual = parts(x)
        gaps = np.abs(logs[:, None] - logs[..., None]) + 1e-8
        return (basis @ (dual.swapaxes(1, 2) @ v @ dual * gaps / np.tanh(gaps / 2)) @ basis.swapaxes(1, 2)).mean(0)

    manifold = manifolds.SymmetricPositiveDefinite(len(start))
    return Model(manifold, start @ start.T, lambda x: (parts(x)[0] ** 2).sum(1).mean(), gradient, hessian, True)


def tyler(data: Data, start: Array) -> Model:
    a = data["A"]
    share = data["A"].shape[1] / len(data["A"])

    @remembering
    def parts(x: Array) -> Any:
        solved = a @ (inverse := np.linalg.inv(x))
        squares = np.einsum("ij,ij->i", solved, a)
        return inverse, solved, squares, share * (a.T / squares) @ a

    def hessian(x: Array, v: Array) -> Any:
        inverse, solved, squares, scatter = parts(x)
        half = v @ inverse @ scatter / 2
        return half + half.T - share * (a.T * (np.einsum("ij,ij->i", solved @ v, solved) / squares**2)) @ a

    def cost(x: Array) -> Any:
        return share * np.log(parts(x)[2]).sum() + np.linalg.slogdet(x)[1]

    return Model(
        manifolds.SymmetricPositiveDefinite(len(start)), start @ start.T, cost, lambda x: x - parts(x)[3], hessian, True
    )


def correlation(data: Data, start: Array) -> Model:
    parts = remembering(lambda x: (miss := x.T @ x - data["C"], data["W"] * miss))

    def hessian(x: Array, v: Array) -> Any:
        return 2 * (v @ parts(x)[1] + x @ (data["W"] * (np.r_[x, v].T @ np.r_[v, x])))

    manifold = manifolds.Oblique(*start.T.shape)
    return Model(manifold, start.T.copy(), lambda x: np.vdot(*parts(x)) / 2, lambda x: 2 * x @ parts(x)[1], hessian)


def rotations(data: Data, start: Array) -> Model:
    matrix = (-(data["Z"] + data["Z"].T) / 2).tocsr()
    manifold = manifolds.Stiefel(3, 3, k=len(start) // 3, retraction="polar")
    return quadratic(manifold, start.reshape(-1, 3, 3), lambda x: (matrix @ x.reshape(-1, 3)).reshape(x.shape))


def phases(data: Data, start: Array) -> Model:
    matrix = -data["C_real"] - 1j * data["C_imaginary"]
    return quadratic(manifolds.ComplexCircle(len(start)), start @ [1, 1j], matrix.dot)


def thomson(_: Data, start: Array) -> Model:
    @remembering
    def parts(x: Array) -> Any:
        squares = 2 - 2 * x.T @ x
        np.fill_diagonal(squares, np.inf)
        near = 1 / np.sqrt(squares)
        return near, near / squares, squares

    def hessian(x: Array, v: Array) -> Any:
        return v @ parts(x)[1] + 3 * x @ (parts(x)[1] / parts(x)[2] * (np.r_[x, v].T @ np.r_[v, x]))

    return Model(
        manifolds.Oblique(3, len(start)),
        start.T.copy(),
        lambda x: parts(x)[0].sum() / 2,
        lambda x: x @ parts(x)[1],
        hessian,
    )


def condensate(data: Data, start: Array) -> Model:
    a = data["A"]
    b = data["b"].item()
    parts = remembering(lambda x: (a @ x, b * x * x))

    def cost(x: Array) -> Any:
        return x @ (parts(x)[0] + parts(x)[1] * x / 2)

    def gradient(x: Array) -> Any:
        return 2 * (parts(x)[0] + parts(x)[1] * x)

    return Model(
        manifolds.Sphere(start.size), start.ravel(), cost, gradient, lambda x, v: 2 * (a @ v + 3 * parts(x)[1] * v)
    )


def lyapunov(data: Data, start: Array) -> Model:
    a = data["A"]
    factors = np.c_[data["F"], data["G"]]
    signed = np.c_[data["F"], -data["G"]]
    parts = remembering(lambda x: (image := a @ x, x.T @ x, x.T @ image, factors @ (signed.T @ x)))

    def gradient(x: Array) -> Any:
        image, plain, weighted, linear = parts(x)
        return 2 * (image @ plain + x @ weighted - linear)

    def hessian(x: Array, v: Array) -> Any:
        image, plain, weighted, _ = parts(x)
        one = v.T @ x
        other = v.T @ image
        return 2 * (
            a @ v @ plain + image @ (one + one.T) + v @ weighted + x @ (other + other.T) - factors @ (signed.T @ v)
        )

    def cost(x: Array) -> Any:
        return np.vdot(parts(x)[1], parts(x)[2]) - np.vdot(x, parts(x)[3])

    return Model(manifolds.Euclidean(*start.shape), start, cost, gradient, hessian)


MODELS: dict[str, Callable[..., Model]] = {
    "rayleigh": lambda data, start: quadratic(manifolds.Sphere(start.size), start.ravel(), data["A"].dot),
    "subspace": lambda data, start: quadratic(manifolds.Grassmann(*start.shape), start, data["A"].dot),
    "brockett": lambda data, x: quadratic(manifolds.Stiefel(*x.shape), x, lambda v: data["A"] @ v * weights(x)),
    "modes": modes,
    "svd": svd,
    "procrustes": procrustes,
    "joint-diagonalization": joint_diagonalization,
    "completion": completion,
    "karcher": karcher,
    "tyler": tyler,
    "correlation": correlation,
    "rotations": rotations,
    "phases": phases,
    "thomson": thomson,
    "condensate": condensate,
    "lyapunov": lyapunov,
}
