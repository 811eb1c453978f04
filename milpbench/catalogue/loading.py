"""Turn a `Solver` into a function that is ready to be timed: imported, compiled and warmed up."""

import pickle
import random
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from milpbench.catalogue.plugins import PluginFile, load_plugin
from milpbench.catalogue.registry import SOLVERS, BuiltIn
from milpbench.catalogue.solver import Solver, resolve
from milpbench.errors import InvalidSolution
from milpbench.kernels.cache import cache_folder
from milpbench.problem.arrays import numeric
from milpbench.problem.solution import Solution
from milpbench.scenario.generator import generate

Ready = Callable[[Any, np.random.Generator, float], Solution]


def needs_compiling(solver: Solver) -> bool:
    """Whether loading the solver will compile code that is not yet cached on this machine."""
    entry = solver.built_in
    return entry is not None and entry.compiled and not _marker(entry).exists()


def load_solver(solver: Solver) -> Ready:
    """A function of (problem, rng, time limit in s)."""
    entry = solver.built_in
    if entry is None:
        source: Any = solver.source
        function = load_plugin(source) if isinstance(source, PluginFile) else pickle.loads(source)
        return partial(_call_plugin, partial(function, **solver.parameters))
    module, _, name = entry.path.partition(":")
    function = getattr(import_module(f"milpbench.{module}"), name)
    if entry.backend:
        function = partial(function, entry.backend)
    if entry.compiled:
        with FileLock(cache_folder() / "lock"):  # numba's cache is not safe for two writers.
            _warm_up(entry, function)
            _marker(entry).touch()
    elif solver.source in SOLVERS:
        _warm_up(entry, function)
    else:  # The flight solvers call local search.
        load_solver(resolve("local-search"))
    return partial(function, settings=entry.settings(**solver.parameters))


def _warm_up(entry: BuiltIn, function: Callable[..., Solution]) -> None:
    for mask in ("dsss", "null"):
        instance = generate(uavs=3, channels=4, slots=1, mask=mask)
        if not entry.obstacle(instance):
            function(instance.slot(0), np.random.default_rng(0), 3600.0, entry.settings())


def _marker(entry: BuiltIn) -> Path:
    return cache_folder() / f"{entry.path.partition(':')[0]}.ready"


def _call_plugin(function: Callable[..., Any], slot: Any, rng: np.random.Generator, time_limit: float) -> Solution:
    """A plug-in gives channels, or a pair of channels and powers. It cannot claim a bound."""
    seed = int(rng.integers(2**32))  # Code that uses the global generators is repeatable too.
    random.seed(seed)
    np.random.seed(seed)
    answer = function(slot, rng, time_limit)
    if answer is None:
        raise InvalidSolution("the solver returned None, not channels")
    is_pair = isinstance(answer, tuple | list) and len(answer) == 2 and hasattr(answer[0], "__len__")
    channels, powers = answer if is_pair else (answer, None)
    try:
        return Solution(numeric("channels", channels), None if powers is None else numeric("powers_w", powers))
    except (TypeError, ValueError) as error:
        raise InvalidSolution(str(error)) from None
