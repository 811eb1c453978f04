"""Solve instances from Python."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from milpbench.catalogue.loading import load_solver, needs_compiling
from milpbench.catalogue.solver import SolverLike, Solvers, resolve, resolve_all
from milpbench.errors import InputError
from milpbench.execution.job import Options, carry_out, plan
from milpbench.formats.instance_file import Instances, PathLike, load_all
from milpbench.problem.check import evaluate
from milpbench.problem.instance import Instance, Slot
from milpbench.problem.solution import Solution
from milpbench.results.store import Store, open_store
from milpbench.results.table import results_table, write_table


def solve(
    instances: Instances,
    solvers: Solvers | None = None,
    *,
    time_limit: float = 10.0,
    seed: int = 0,
    seeds: int = 1,
    jobs: int | None = None,
    out: PathLike | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run solvers on every slot, and return one checked row for each run, with the columns of results.csv.

    Args:
        instances: `Instance` objects, files, or folders to search.
        solvers: Names such as `"ao[tau=2]"`, `.py` files or functions, or a dict of labels to those.
            By default each instance gets the solvers that suit its size.
        time_limit: Seconds for one solver on one slot.
        seed: The first seed.
        seeds: How many seeds each randomised solver gets.
        jobs: Worker processes; by default one for each core.
        out: A folder to save to and resume from. By default nothing is kept.
        scheduler: The address of a Dask scheduler to run on.

    Raises:
        InputError: Before any solving, for a bad instance, solver or argument.
    """
    return solve_with(instances, solvers, Options(time_limit, seed, seeds, jobs, scheduler), out)


def solve_with(instances: Instances, solvers: Solvers | None, options: Options, out: PathLike | None) -> pd.DataFrame:
    """`solve`, with the options in one value."""
    resolved = None if solvers is None else resolve_all(solvers)
    runs = plan(load_all(instances), resolved, options)
    with results_folder(out, options.command) as store:
        carry_out(runs, store, options)
    return results_table(store.journal, (run.blank for run in runs))


@contextmanager
def results_folder(out: PathLike | None, command: str) -> Iterator[Store]:
    """An open store, or a temporary one. Its results.csv is brought up to date even after an interruption."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        store = stack.enter_context(open_store(folder, command))

        def publish() -> None:
            if out is not None and store.journal.runs:
                write_table(folder / "results.csv", results_table(store.journal))

        try:
            yield store
        except BaseException:
            with suppress(OSError):
                publish()
            raise
        publish()


def solve_slot(slot: Slot, solver: SolverLike = "bnb", *, time_limit: float = 10.0, seed: int = 0) -> Solution:
    """Run one solver on one slot in this process, where it can be debugged but not killed.

    Returns:
        An object with checked `channels` (K,) and `powers_w` (K,), `upper_bound` or None, `message`,
        and `trace`, which for AO is its convergence history. `evaluate` gives its objective.
    """
    options, resolved = Options(time_limit, seed), resolve(solver)
    alone = Instance(slot.p_max_w, slot.frequencies_mhz, slot.weights, slot.gain, slot.interference_w, slot.aci)
    if reason := resolved.built_in and resolved.built_in.obstacle(alone):
        raise InputError(f"solver {resolved.label}: {reason}")
    if needs_compiling(resolved):
        logging.getLogger("milpbench").warning(f"Compiling {resolved.label}. That happens once.")
    solution = load_solver(resolved)(slot, np.random.default_rng(options.seed), options.time_limit)
    checked = evaluate(slot, solution.channels, solution.powers_w)
    return replace(solution, channels=checked.channels, powers_w=checked.powers_w)
