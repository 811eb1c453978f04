"""What a solver claims, before the check."""

from dataclasses import dataclass
from typing import Any

# A solution within this share of its solver's bound is called optimal.
OPTIMAL_WITHIN = 1e-4
# A checked solution more than this share above a bound contradicts it.
CONTRADICTION_BEYOND = 1e-6


@dataclass(frozen=True)
class Solution:
    """A solver's answer. It holds no objective, because the harness computes that.

    Attributes:
        channels: 0-based channel indices, shape (K,), or (S, K) for a flight.
        powers_w: Powers in W in the same shape, or None to ask for the optimal ones.
        upper_bound: A proved bound on the optimum (linear), if the solver has one.
        message: A remark for the results table.
        trace: The solver's progress, one mapping for each step.
    """

    channels: Any
    powers_w: Any = None
    upper_bound: float | None = None
    message: str = ""
    trace: tuple[dict[str, float], ...] = ()
