"""What goes to a worker, and what comes back."""

from dataclasses import dataclass, field
from typing import Any

from milpbench.catalogue.solver import Solver
from milpbench.problem.solution import Solution


@dataclass(frozen=True)
class Task:
    """One call of a solver on a `Slot` or a `FlightProblem`. `entropy` seeds its generator."""

    solver: Solver
    problem: Any
    entropy: tuple[int, ...]
    time_limit: float


@dataclass(frozen=True)
class Reply:
    """An unchecked solution, or the `failure` status and the reason that there is none."""

    solution: Solution | None = None
    failure: str = ""
    message: str = ""
    seconds: float | None = None
    machine: dict[str, str] = field(default_factory=dict)
