"""Runs rdrsom and its peers in turn, and reports ratios against their targets."""

import json
import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

Array = NDArray[np.float64]
Run = dict[str, Any]
CORES = os.cpu_count() or 1
# A peer that stalls within this factor of the tolerance still counts, which can only favour it.
PEER_LENIENCE = 100.0


@dataclass(frozen=True)
class Reached:
    """Where a peer stopped."""

    fval: float
    gradnorm: float
    point: Array | None = None


# A peer solves within the given number of seconds.
Peer = Callable[[float], Reached]
# The arguments under which we reach the accuracy that a peer did.
Matched = Callable[[Reached], Sequence[object]]


@dataclass
class Bench:
    """A scratch folder, the number of repeats, and the targets missed so far."""

    folder: Path
    repeats: int
    missed: list[str] = field(default_factory=list)

    def measure(self, arguments: Sequence[object]) -> tuple[subprocess.CompletedProcess[bytes], float, float]:
        """A quiet command's process, its peak memory in MB, and its seconds."""
        # A child's peak starts at its parent's size, so a small process stands between.
        peak_file = self.folder / "peak"
        command = [str(peak_file), os.environ["RDRSOM_BINARY"], *map(str, arguments), "--quiet"]
        process = subprocess.run([sys.executable, "-S", "-c", PEAK_SCRIPT, *command], capture_output=True)
        peak, seconds = map(float, peak_file.read_text().split())
        return process, peak, seconds

    def rdrsom(self, *arguments: object) -> list[Run]:
        """The runs of one command, each with the process's peak memory as `peak_mb` and time as `wall_s`."""
        process, peak, seconds = self.measure([*arguments, "--format", "json"])
        # Exit code 1 is a missed tolerance, which the runs' statuses show.
        if process.returncode not in (0, 1):
            raise RuntimeError(process.stderr.decode())
        return [run | {"peak_mb": peak, "wall_s": seconds} for run in json.loads(process.stdout)["runs"]]

    def wall_time(self, *arguments: object) -> float:
        """The seconds that a command takes as a user runs it, with its table as output."""
        started = time.perf_counter()
        subprocess.run([os.environ["RDRSOM_BINARY"], *map(str, arguments)], check=True, capture_output=True)
        return time.perf_counter() - started

    def export(self, name: str, *arguments: object) -> Path:
        """The folder to which `rdrsom data export` wrote an instance."""
        folder = self.folder / "-".join([name, *map(str, arguments)])
        command = [os.environ["RDRSOM_BINARY"], "data", "export", name, *map(str, arguments), "--out", str(folder)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return folder

    def save_start(self, start: Array) -> Path:
        path = self.folder / "start.npy"
        np.save(path, start)
        return path

    def race(
        self,
        name: str,
        peers: dict[str, Peer],
        tolerance: float,
        ours: dict[str, Sequence[object] | Matched],
        instance: str | None = None,
    ) -> dict[str, float]:
        """The fastest peer's median time over that of each of our commands, from alternating runs.

        Of a command that solves several instances, the named one counts.
        """
        label, peer, threads, first = fastest(peers, tolerance)
        peer_times = [first[0]]
        reached = first[1]
        runs: dict[str, list[Run]] = {solver: [] for solver in ours}
        commands = {solver: given(reached) if callable(given) else given for solver, given in ours.items()}
        for repeat in range(self.repeats):
            if repeat > 0:
                peer_times.append(timed(peer, threads, math.inf)[0])
            for solver, arguments in commands.items():
                made = self.rdrsom(*arguments)
                runs[solver].append(converged(next(run for run in made if instance in (None, run["instance"]))))
        peer_time = statistics.median(peer_times)
        ending = f"fval {reached.fval:.8g}, gradnorm {reached.gradnorm:.1e}"
        print(f"{name}: {label}, {threads} thread(s): {peer_time:.3f} s, {ending}")
        ratios = {}
        for solver, own in runs.items():
            seconds = statistics.median(run["time_s"] for run in own)
            ratios[solver] = peer_time / seconds
            print(f"{name}: {solver}: {seconds:.3f} s, fval {own[0]['fval']:.8g}: {ratios[solver]:.1f} times faster")
        return ratios

    def target(self, what: str, value: float, least: float = -math.inf, most: float = math.inf) -> None:
        is_met = least <= value <= most
        limits = [("at least", least), ("at most", most)]
        goal = ", ".join(f"{words} {limit:g}" for words, limit in limits if math.isfinite(limit))
        print(f"{'met   ' if is_met else 'MISSED'} {what}: {value:.4g} ({goal})")
        if not is_met:
            self.missed.append(what)


PEAK_SCRIPT = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)
peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
open(sys.argv[1], "w").write(f"{peak} {time.perf_counter() - started}")
sys.exit(os.waitstatus_to_exitcode(status))
"""


def converged(run: Run) -> Run:
    if run["status"] != "converged":
        raise RuntimeError(f"{run['solver']} ended as {run['status']} on {run['instance']}")
    return run


def timed(peer: Peer, threads: int, limit: float) -> tuple[float, Reached]:
    with threadpool_limits(threads):
        started = time.perf_counter()
        try:
            reached = peer(limit)
        except TimeoutError:
            reached = Reached(math.nan, math.inf)
        return time.perf_counter() - started, reached


def fastest(peers: dict[str, Peer], tolerance: float) -> tuple[str, Peer, int, tuple[float, Reached]]:
    """The quickest peer and thread count, with its run. Each is cut off at the best time so far."""
    best = None
    limit = 600.0
    for label, peer in peers.items():
        for threads in sorted({1, CORES}):
            seconds, reached = timed(peer, threads, limit)
            if seconds < limit and reached.gradnorm <= PEER_LENIENCE * tolerance:
                best = (label, peer, threads, (seconds, reached))
                limit = seconds
    if best is None:
        raise RuntimeError("no peer converged")
    return best


def remembering(compute: Callable[[Array], Any]) -> Callable[[Array], Any]:
    """`compute`, reusing its result while the point is the same, so that a cost and its derivatives share work."""
    last: list[Any] = [None, None]

    def remembered(x: Array) -> Any:
        if last[0] is not x:
            last[:] = x, compute(x)
        return last[1]

    return remembered
