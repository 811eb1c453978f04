"""A genetic algorithm on pymoo. It needs `pip install pymoo`, and runs until the budget or the time limit."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize

from milpbench import Slot, objective


def solve(slot: Slot, rng: np.random.Generator, time_limit: float, population: int = 50) -> None:
    class Assignment(Problem):
        """A genome lists the UAV on each channel. Numbers from K up stand for an empty channel."""

        def _evaluate(self, genomes: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = -objective(slot, genomes.argsort(axis=1)[:, : slot.num_uavs])

    algorithm = GA(
        pop_size=population,
        sampling=PermutationRandomSampling(),
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
        eliminate_duplicates=False,
    )
    problem = Assignment(n_var=slot.num_channels, xl=0, xu=slot.num_channels - 1, vtype=int)
    minimize(problem, algorithm, ("n_gen", 10**9), seed=int(rng.integers(2**31)))
