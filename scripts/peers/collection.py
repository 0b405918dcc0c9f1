"""The general `auto` on the medium collection: against our own methods, and against pymanopt."""

import json
import math
from collections import defaultdict
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pymanopt
import scipy.io

from .collection_models import MODELS, Model
from .harness import Bench, Peer, Reached, Run
from .riemannian import OPTIMIZERS


def evaluations(run: Run) -> int:
    return int(max(run["cost_evals"], run["grad_evals"]) + run["hess_evals"])


def is_solved(run: Run) -> bool:
    return run["status"] == "converged" and (run["gap_left"] is None or run["gap_left"] <= run["gap_allowed"])


def against_our_methods(bench: Bench) -> None:
    """auto's time over each instance's fastest method, and its evaluations over BFGS's, from five seeds."""
    judge(bench, bench.rdrsom("bench", "--size", "medium", "--seeds", 5))


def judge(bench: Bench, runs: list[Run]) -> None:
    """A solver's figure on an instance is its geometric mean over the seeds that it solved."""
    instances: dict[tuple[object, ...], dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in filter(is_solved, runs):
        instances[tuple(map(run.get, ["experiment", "instance", "k", "warm_start"]))][run["solver"]].append(run)
    bench.target("unsolved", sum(not is_solved(run) for run in runs if run["solver"] == "auto"), most=0)
    times = {}
    counts = {}
    baselines = []
    for key, own in instances.items():
        seconds = {name: geometric_mean(run["time_s"] for run in seeds) for name, seeds in own.items()}
        work = {name: geometric_mean(map(evaluations, seeds)) for name, seeds in own.items()}
        times[key] = seconds.pop("auto", math.inf) / min(seconds.values())
        counts[key] = work.get("auto", math.inf) / work["bfgs"]
        baselines += [(work[name] / work["bfgs"], f"{name} on {key[0]}") for name in work.keys() & {"tr", "cg", "bb"}]
    bench.target("time over the fastest method's", geometric_mean(times.values()), most=1.25)
    slowest = max(times, key=times.__getitem__)
    bench.target(f"the same at worst ({slowest[0]})", times[slowest], most=2.5)
    bench.target("evaluations over BFGS's", geometric_mean(counts.values()), most=1.2)
    worst, where = max(baselines)
    bench.target(f"a tuned baseline's evaluations over BFGS's, at worst ({where})", worst, most=5)


def worst_runs(bench: Bench) -> None:
    """auto's evaluations over those of BFGS in each run: twenty seeds at two sizes, and five at the large."""
    for size, seeds in [("small", 20), ("medium", 20), ("large", 5)]:
        runs = bench.rdrsom("bench", "--size", size, "--seeds", seeds, "--solver", "auto,bfgs")
        pairs: dict[tuple[object, ...], dict[str, Run]] = defaultdict(dict)
        for run in runs:
            pairs[run["experiment"], run["instance"], run["variant"], run["seed"]][run["solver"]] = run
        ratios = {
            key: evaluations(pair["auto"]) / evaluations(pair["bfgs"])
            for key, pair in pairs.items()
            if is_solved(pair["bfgs"]) and not pair["bfgs"]["local_minima"]
        }
        worst = max(ratios, key=ratios.__getitem__)
        print(f"{size}: {len(ratios)} of {len(pairs)} runs count; geometric mean {geometric_mean(ratios.values()):.2f}")
        bench.target(f"{size}: at worst ({worst[0]} {worst[1]}, seed {worst[3]})", ratios[worst], most=2.5)


def exported_model(folder: Path) -> tuple[str, Model]:
    facts = json.loads((folder / "instance.json").read_text())
    data = {path.stem: np.load(path) for path in folder.glob("*.npy")}
    data |= {path.stem: scipy.io.mmread(path, spmatrix=False).tocsr() for path in folder.glob("*.mtx")}
    columns = [int(facts["instance"].split("p=")[1])] if facts["problem"] == "svd" else []
    return facts["instance"], MODELS[facts["problem"]](data, data["start"], *columns)


def solve(model: Model, optimizer: type, limit: float) -> Reached:
    """The gradient's norm comes as a share of the start's."""
    kind = "riemannian" if model.is_riemannian else "euclidean"
    function = pymanopt.function.numpy(model.manifold)
    given = {f"{kind}_gradient": model.gradient, f"{kind}_hessian": model.hessian}
    problem = pymanopt.Problem(
        model.manifold, function(model.cost), **{name: function(own) for name, own in given.items() if own}
    )
    first = model.manifold.norm(model.start, problem.riemannian_gradient(model.start))
    limits = {
        "max_time": limit,
        "max_iterations": 50_000,
        "max_cost_evaluations": 10**9,
        "min_gradient_norm": 1e-6 * first,
    }
    found = optimizer(verbosity=0, **limits).run(problem, initial_point=model.start)
    return Reached(float(found.cost), float(found.gradient_norm / first))


def against_pymanopt(bench: Bench) -> None:
    """auto against the faster of pymanopt's CG and trust regions, on the sixteen families at the medium size."""
    ratios = []
    for family in MODELS:
        own = []
        ours = ["bench", family, "--size", "medium", "--solver", "auto"]
        for name, model in map(exported_model, sorted(bench.export(family, "--size", "medium").iterdir())):
            optimizers = list(OPTIMIZERS.items())[: 2 if model.hessian else 1]
            rivals: dict[str, Peer] = {label: partial(solve, model, optimizer) for label, optimizer in optimizers}
            own.append(bench.race(f"{family} {name}", rivals, 1e-6, {"auto": ours}, instance=name)["auto"])
        ratios.append(geometric_mean(own))
        bench.target(f"{family}, times faster", ratios[-1], least=2)
    bench.target("all families, times faster", geometric_mean(ratios), least=8)
