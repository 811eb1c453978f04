"""Plan the runs of a job, and carry out those that the folder does not hold yet."""

import logging
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from milpbench.catalogue.loading import needs_compiling
from milpbench.catalogue.registry import SOLVERS, default_solvers
from milpbench.catalogue.solver import Solver, resolve
from milpbench.errors import InputError
from milpbench.execution.cluster import run_on_cluster
from milpbench.execution.judge import judge
from milpbench.execution.local import Order, run_locally
from milpbench.execution.machine import usable_cores
from milpbench.execution.tasks import Reply, Task
from milpbench.parameters import number, whole_number
from milpbench.problem.check import evaluate
from milpbench.problem.instance import Instance
from milpbench.results.records import Record
from milpbench.results.store import Store

_log = logging.getLogger("milpbench")


@dataclass(frozen=True)
class Options:
    """How to run a job. See `milpbench.solve`. `progress` is called with (runs done, runs to do)."""

    time_limit: float = 10.0
    seed: int = 0
    seeds: int = 1
    jobs: int | None = None
    scheduler: str | None = None
    progress: Callable[[int, int], None] | None = None
    command: str = "the Python API"
    evaluations: int | None = None
    rerun: bool = False

    def __post_init__(self) -> None:
        vars(self).update(
            time_limit=number("time limit", self.time_limit, above=0),
            seed=whole_number("seed", self.seed, least=0, most=2**53),
            seeds=whole_number("seeds", self.seeds, least=1, most=100_000),
            jobs=usable_cores() if self.jobs is None else whole_number("jobs", self.jobs, least=1, most=4096),
        )


@dataclass(frozen=True, slots=True)
class Run:
    """A run to do: the record that it will fill, its problem, and the check for that kind of problem."""

    blank: Record
    instance: Instance
    solver: Solver
    problem: Any
    score: Callable[..., Any] = evaluate


def blank_record(instance: Instance, slot: int, solver: Solver, seed: int, time_limit: float | None) -> Record:
    """A record that says which run it is, and nothing more."""
    return Record(instance.name, instance.digest, slot, solver.label, solver.code, seed, time_limit)


def plan(instances: list[Instance], solvers: list[Solver] | None, options: Options) -> list[Run]:
    """One run for each slot, solver and seed. Without `solvers`, each instance gets those that suit it."""
    runs, built_in = [], {name: resolve(name) for name in SOLVERS}
    for instance in instances:
        slots = [instance.slot(index) for index in range(instance.num_slots)]
        for solver in solvers or [built_in[name] for name in default_solvers(instance)]:
            for seed in range(options.seed, options.seed + (options.seeds if solver.randomised else 1)):
                for index, slot in enumerate(slots):
                    blank = blank_record(instance, index, solver, seed, options.time_limit)
                    runs.append(Run(blank, instance, solver, slot))
    return runs


def carry_out(runs: list[Run], store: Store, options: Options) -> None:
    """Afterwards the store has a record for every run."""
    if os.name != "posix":
        raise InputError("solving needs Linux or macOS. On Windows, use WSL")
    for instance in {run.blank.digest: run.instance for run in runs}.values():
        store.describe_instance(instance)
    solvers = {run.solver.code: run.solver for run in runs}
    for solver in solvers.values():
        entry = solver.built_in
        store.describe_solver(solver.code, solver.parameters, exact=bool(entry and entry.exact), built_in=bool(entry))
    missing = [run for run in runs if not store.reuse(run.blank)]
    if len(missing) < len(runs):
        _log.info(f"{len(runs) - len(missing):,} of {len(runs):,} runs are already in {store.folder}.")
    pending = []
    for run in missing:
        if reason := run.solver.built_in and run.solver.built_in.obstacle(run.instance):
            store.add(replace(run.blank, message=reason), {})
        else:
            pending.append(run)
    if not pending:
        return
    if any(needs_compiling(solvers[code]) for code in {run.solver.code for run in pending}):
        _log.info("Compiling the solvers. That happens once, in under a minute, and is not counted as solving time.")
    # A plug-in's runs stay together, as it needs its own process. Large runs go first, so none starts last.
    pending.sort(key=lambda run: ("" if run.solver.built_in else run.solver.code, -run.instance.num_uavs))
    with threadpool_limits(1):
        orders = _orders(pending, store, options.progress or (lambda done, total: None))
        if options.scheduler:
            run_on_cluster(orders, options.scheduler)
        else:
            run_locally(orders, min(options.jobs or 1, len(pending)))


def _orders(runs: list[Run], store: Store, progress: Callable[[int, int], None]) -> Iterator[Order]:
    done = 0

    def save(run: Run, reply: Reply) -> None:
        nonlocal done
        store.add(judge(run.blank, reply, partial(run.score, run.problem)), reply.machine)
        done += 1
        progress(done, len(runs))

    progress(0, len(runs))
    for run in runs:
        blank = run.blank
        entropy = (blank.seed, int(blank.digest, 16), blank.slot + 1)
        yield Task(run.solver, run.problem, entropy, blank.time_limit or 0.0), partial(save, run)
