"""Seeded graphs that are shaped like real networks."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np


def tree_of_cliques(n: int, seed: int) -> Any:
    """Cliques of 2 to 7 vertices, each sharing one with an earlier clique."""
    random = np.random.default_rng(seed)
    graph = nx.empty_graph(1)
    while len(graph) < n:
        members = [int(random.integers(len(graph))), *range(len(graph), len(graph) + int(random.integers(1, 7)))]
        graph.add_edges_from(nx.complete_graph(members).edges)
    return graph


def six_decades(n: int, seed: int) -> Any:
    random = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(n, 3 * n, seed)
    for _, _, data in graph.edges(data=True):
        data["weight"] = float(10 ** random.uniform(0, 6) * (random.choice([-1, 1]) if seed % 2 else 1))
    return graph


FAMILIES: dict[str, Callable[[int, int], Any]] = {
    "clustered power law": lambda n, seed: nx.powerlaw_cluster_graph(n, 2 + seed % 2, 0.8, seed),
    "geometric": lambda n, seed: nx.random_geometric_graph(n, ((5 + 3 * (seed % 2)) / (np.pi * n)) ** 0.5, seed=seed),
    "tree of cliques": tree_of_cliques,
    "six decades": six_decades,
    "small world": lambda n, seed: nx.watts_strogatz_graph(n, 4 + 2 * (seed % 2), 0.05, seed),
    "caves": lambda n, seed: nx.relaxed_caveman_graph(n // 5, 5, 0.1, seed),
}


def write(graph: Any, path: Path) -> Path:
    edges = (f"{u + 1} {v + 1} {weight}\n" for u, v, weight in graph.edges(data="weight", default=1))
    path.write_text(f"{len(graph)} {graph.number_of_edges()}\n" + "".join(edges))
    return path
