"""`rdrsom.qubo` as a dimod sampler."""

from typing import Any

import dimod

from ._cuts import qubo
from ._inputs import count

__all__ = ["Sampler"]


class Sampler(dimod.Sampler):  # type: ignore[misc]
    """Each read is the best answer of one search. The sample set's `info` has the bound on the energy."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in ["num_reads", "seed", "effort", "gap", "max_time", "bound", "proof"]}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: Any, num_reads: int = 1, seed: int | None = None, **parameters: Any) -> Any:
        """Searches from `num_reads` seeds, counting up from `seed`. The other parameters are those of `qubo`."""
        parameters = self.remove_unknown_kwargs(**parameters)
        if not bqm.num_variables:
            return dimod.SampleSet.from_samples([], bqm.vartype, energy=[])
        seeds = range(seed or 0, (seed or 0) + count(num_reads, "num_reads", 1))
        # One bound holds for all the reads.
        found = [qubo(bqm, seed=own, **parameters | ({} if own == seeds[0] else {"bound": False})) for own in seeds]
        info = {"energy_bound": found[0].energy_bound, "proof": found[0].proof, "optimal": found[0].optimal}
        return dimod.SampleSet.from_samples_bqm([own.values for own in found], bqm, info=info)
