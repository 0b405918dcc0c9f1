"""`rdrsom.qubo` as a dimod sampler."""

import secrets
from typing import Any

import dimod
import numpy as np

from ._cuts import qubo
from ._inputs import count

__all__ = ["Sampler"]


def _read(bqm: Any, seed: int, parameters: dict[str, Any]) -> tuple[dict[Any, int], Any]:
    """The search breaks ties by the variables' order, so each read numbers them in an order of its own."""
    names = list(bqm.variables)
    places = dict(zip(names, np.random.default_rng(seed).permutation(len(names)).tolist(), strict=True))
    # The fields come first, and so settle that order.
    terms = {(place, place): bqm.linear[name] for name, place in sorted(places.items(), key=lambda pair: pair[1])}
    terms |= {(places[u], places[v]): bias for (u, v), bias in bqm.quadratic.items()}
    found = qubo((terms, bqm.offset), spins=bqm.vartype is dimod.SPIN, seed=seed, **parameters)
    return {name: found.values[place] for name, place in places.items()}, found


class Sampler(dimod.Sampler):  # type: ignore[misc]
    """Each read is the best answer of one search. The sample set's `info` has the bound on the energy."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in ["num_reads", "seed", "effort", "gap", "max_time", "bound", "proof", "maximize"]}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: Any, num_reads: int | None = None, seed: int | None = None, **parameters: Any) -> Any:
        """Searches from `num_reads` seeds, counting up from `seed` or a fresh one. The rest is as for `qubo`."""
        parameters = self.remove_unknown_kwargs(**parameters)
        first = secrets.randbits(64) if seed is None else count(seed, "seed")
        reads = 1 if num_reads is None else count(num_reads, "num_reads", 1)
        if not bqm.num_variables:
            info = {"energy_bound": float(bqm.offset), "proof": "weights", "optimal": True}
            return dimod.SampleSet.from_samples_bqm((np.empty((reads, 0), np.int8), []), bqm, info=info)
        # One bound holds for all the reads.
        found = [_read(bqm, (first + k) % 2**64, parameters | ({"bound": False} if k else {})) for k in range(reads)]
        info = {name: getattr(found[0][1], name) for name in ["energy_bound", "proof", "optimal"]}
        return dimod.SampleSet.from_samples_bqm([values for values, _ in found], bqm, info=info)
