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
from .harness import Bench, Reached, Run, fastest
from .riemannian import OPTIMIZERS


def evaluations(run: Run) -> int:
    return int(max(run["cost_evals"], run["grad_evals"]) + run["hess_evals"])


def is_solved(run: Run) -> bool:
    return run["status"] == "converged" and (run["gap_left"] is None or run["gap_left"] <= run["gap_allowed"])


def against_our_methods(bench: Bench) -> None:
    """auto's time over each instance's fastest method, and its evaluations over BFGS's."""
    instances: dict[tuple[object, ...], dict[str, Run]] = defaultdict(dict)
    for run in bench.rdrsom("bench", "--size", "medium", "--repeat", bench.repeats):
        instances[tuple(map(run.get, ["experiment", "instance", "k", "warm_start"]))][run["solver"]] = run
    own = list(instances.values())
    best = [min(run["time_s"] for name, run in runs.items() if name != "auto" and is_solved(run)) for runs in own]
    times = [runs["auto"]["time_s"] / least for runs, least in zip(own, best, strict=True)]
    counts = [evaluations(runs["auto"]) / evaluations(runs["bfgs"]) for runs in own]
    bench.target("unsolved", sum(not is_solved(runs["auto"]) for runs in own), most=0)
    bench.target("time over the fastest method's", geometric_mean(times), most=1.25)
    bench.target(f"the same at worst ({own[np.argmax(times)]['auto']['experiment']})", max(times), most=2.5)
    bench.target("evaluations over BFGS's", geometric_mean(counts), most=1.2)
    worst = max(
        evaluations(runs[name]) / evaluations(runs["bfgs"])
        for runs in instances.values()
        for name in ["tr", "cg", "bb"]
    )
    bench.target("a tuned baseline's evaluations over BFGS's, at worst", worst, most=5)


def exported_model(folder: Path) -> tuple[str, Model]:
    facts = json.loads((folder / "instance.json").read_text())
    data = {path.stem: np.load(path) for path in folder.glob("*.npy")}
    data |= {path.stem: scipy.io.mmread(path, spmatrix=False).tocsr() for path in folder.glob("*.mtx")}
    columns = [int(facts["instance"].split("p=")[1])] if facts["problem"] == "svd" else []
    return facts["instance"], MODELS[facts["problem"]](data, data["start"], *columns)


def solve(model: Model, optimizer: type, limit: float) -> Reached:
    """The gradient's norm comes as a share of the start's."""
    kind, function = "riemannian" if model.is_riemannian else "euclidean", pymanopt.function.numpy(model.manifold)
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
        runs = bench.rdrsom("bench", family, "--size", "medium", "--solver", "auto", "--repeat", bench.repeats)
        own = []
        for name, model in map(exported_model, sorted(bench.export(family, "--size", "medium").iterdir())):
            optimizers = list(OPTIMIZERS.items())[: 2 if model.hessian else 1]
            label, _, _, (seconds, reached) = fastest(
                {label: partial(solve, model, own) for label, own in optimizers}, 1e-6
            )
            run = next(run for run in runs if run["instance"] == name)
            if not math.isclose(
                reached.fval, run["fval"], abs_tol=run["gap_allowed"] * (run["start_fval"] - run["fval"])
            ):
                print(f"{family} {name}: the peer ends at {reached.fval}, and auto at {run['fval']}")
            print(f"{family} {name}: {label}: {seconds:.3f} s; auto: {run['time_s']:.3f} s")
            own.append(seconds / run["time_s"])
        ratios.append(geometric_mean(own))
        bench.target(f"{family}, times faster", ratios[-1], least=2)
    bench.target("all families, times faster", geometric_mean(ratios), least=8)
