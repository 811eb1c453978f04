"""Check a worker's reply against the parent's own copy of the problem."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from milpbench.errors import InvalidSolution
from milpbench.execution.tasks import Reply
from milpbench.problem.solution import OPTIMAL_WITHIN
from milpbench.results.records import Record, spaced

_MESSAGE_LENGTH = 600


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
