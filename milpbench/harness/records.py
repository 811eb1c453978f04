"""A `Record` is one finished run, after the check."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from milpbench.errors import InvalidSolution
from milpbench.harness.tasks import Reply
from milpbench.problem.solution import OPTIMAL_WITHIN

STATUSES = ("optimal", "feasible", "timeout", "skipped", "invalid", "error")
FAULTS = ("invalid", "error")
# The `slot` of a run on a whole flight.
WHOLE_FLIGHT = -1
_MESSAGE_LENGTH = 600


@dataclass(frozen=True, slots=True)
class Record:
    """The fields are columns of results.csv, which docs/formats.md describes, and these.

    Attributes:
        channels, powers_w: Numbers separated by spaces. A flight's are slot after slot.
        job, machine: Keys of the journal's notes on the command and on the hardware.
    """

    instance: str
    digest: str
    slot: int
    solver: str
    code: str
    seed: int
    time_limit: float | None
    status: str = "skipped"
    objective: float | None = None
    upper_bound: float | None = None
    seconds: float | None = None
    channels: str = ""
    powers_w: str = ""
    message: str = ""
    job: str = ""
    machine: str = ""

    @property
    def key(self) -> tuple[Any, ...]:
        """Runs with the same key are the same run, whatever their names."""
        return self.digest, self.slot, self.code, self.seed, self.time_limit

    @property
    def cell(self) -> tuple[Any, ...]:
        """The row of results.csv that this run fills, until a later run replaces it."""
        return self.instance, self.digest, self.slot, self.solver, self.seed


def judge(blank: Record, reply: Reply, score: Callable[[Any, Any], Any]) -> Record:
    """Fill in a record. `score` is `evaluate` on the parent's own copy of the problem."""
    solution = reply.solution
    notes = [solution.message if solution else "", reply.message]
    outcome: dict[str, Any] = {"status": reply.failure}
    if solution is not None:
        try:
            checked = score(solution.channels, solution.powers_w)
        except InvalidSolution as error:
            outcome["status"], notes = "invalid", [str(error), *notes]
        else:
            claimed = solution.upper_bound
            bound = float(claimed) if claimed is not None and math.isfinite(claimed) else None
            proved = bound is not None and checked.objective >= bound * (1 - OPTIMAL_WITHIN)
            outcome = {
                "status": "optimal" if proved else "feasible",
                "objective": checked.objective,
                "upper_bound": bound,
                "channels": spaced(checked.channels),
                "powers_w": spaced(checked.powers_w),
            }
    text = " ".join("; ".join(filter(None, notes))[:_MESSAGE_LENGTH].split())
    message = "".join(letter if letter.isprintable() else "?" for letter in text)
    return replace(blank, seconds=reply.seconds, message=message, **outcome)


def spaced(values: Any) -> str:
    """An array as text, with every digit."""
    return " ".join(map(repr, values.ravel().tolist()))
