"""Least squares on a site's ranges, by SciPy's sparse solver and by GTSAM."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import shortest_path
from scipy.sparse.linalg import spsolve

from .harness import Array
from .sites import Mask, Site


def misses(site: Site, points: Array) -> Array:
    return np.asarray(np.linalg.norm(points[site.pairs[:, 0]] - points[site.pairs[:, 1]], axis=1) - site.distances)


def aligned(points: Array, onto: Array, rows: Mask) -> Array:
    """The points moved rigidly, or mirrored, so that the given rows fit best."""
    source = points[rows].mean(axis=0)
    target = onto[rows].mean(axis=0)
    left, _, right = np.linalg.svd((points[rows] - source).T @ (onto[rows] - target))
    return np.asarray((points - source) @ left @ right + target)


def least_squares(site: Site, start: Array) -> Array:
    """Levenberg-Marquardt with the anchors held."""
    (nodes, axes) = start.shape
    points = start.copy()
    ridge = 1e-4
    is_free = np.repeat(~site.is_anchor, axes)
    rows = np.repeat(np.arange(len(site.pairs)), 2 * axes)
    columns = (site.pairs[:, :, None] * axes + np.arange(axes)).ravel()
    for _ in range(60):
        offsets = points[site.pairs[:, 0]] - points[site.pairs[:, 1]]
        residuals = misses(site, points)
        units = offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
        entries = (np.c_[units, -units].ravel(), (rows, columns))
        jacobian = scipy.sparse.csc_matrix(entries, (len(units), nodes * axes))[:, is_free]
        normal = jacobian.T @ jacobian + ridge * scipy.sparse.identity(is_free.sum())
        trial = points.copy()
        trial.ravel()[is_free] -= spsolve(normal.tocsc(), jacobian.T @ residuals, permc_spec="MMD_AT_PLUS_A")
        decrease = 1 - np.sum(misses(site, trial) ** 2) / max(np.sum(residuals**2), 1e-300)
        points, ridge = (trial, max(ridge / 10, 1e-9)) if decrease > 0 else (points, 10 * ridge)
        if abs(decrease) < 1e-5 or abs(residuals).max() < 1e-8:
            break
    return points


def shortest_path_start(site: Site) -> Array:
    """Classical scaling of the shortest paths, moved onto the anchors."""
    nodes, axes = site.truth.shape
    graph = scipy.sparse.coo_matrix((abs(site.distances), site.pairs.T), (nodes, nodes))
    squares = shortest_path(graph.tocsr(), directed=False) ** 2
    squares[~np.isfinite(squares)] = squares[np.isfinite(squares)].max()
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    values, vectors = scipy.sparse.linalg.eigsh(-0.5 * centred, axes, which="LA", v0=np.arange(1.0, nodes + 1))
    points = vectors * np.sqrt(abs(values)) + 1e-6 * np.random.default_rng(0).standard_normal((nodes, axes))
    if site.is_anchor.any():
        points = np.where(site.is_anchor[:, None], site.truth, aligned(points, site.truth, site.is_anchor))
    return np.asarray(points)


def by_gtsam(site: Site, start: Array) -> Array:
    import gtsam

    axes = start.shape[1]
    graph = gtsam.NonlinearFactorGraph()
    values = gtsam.Values()
    is_flat = axes == 2
    unit = gtsam.noiseModel.Unit.Create(1)
    for node, point in enumerate(start):
        values.insert(node, point) if is_flat else values.insertPoint3(node, point)
        if site.is_anchor[node]:
            prior = gtsam.PriorFactorPoint2 if is_flat else gtsam.PriorFactorPoint3
            graph.add(prior(node, point, gtsam.noiseModel.Isotropic.Sigma(axes, 1e-4)))
    for (a, b), distance in zip(site.pairs.tolist(), site.distances, strict=True):
        graph.add((gtsam.RangeFactor2 if is_flat else gtsam.RangeFactor3)(a, b, distance, unit))
    parameters = gtsam.LevenbergMarquardtParams()
    parameters.setAbsoluteErrorTol(0.0)
    found = gtsam.LevenbergMarquardtOptimizer(graph, values, parameters).optimize()
    return np.array([(found.atPoint2 if is_flat else found.atPoint3)(node) for node in range(len(start))])
