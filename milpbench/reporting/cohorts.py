"""Prepare runs for comparison: failures count, and solvers meet only on slots that they all ran."""

import re
from dataclasses import dataclass

import pandas as pd

from milpbench.catalogue.registry import SOLVERS
from milpbench.problem.masks import MASKS
from milpbench.problem.solution import OPTIMAL_WITHIN


@dataclass(frozen=True)
class Cohort:
    """The runs of some solvers on all the slots that they share."""

    kind: str
    runs: pd.DataFrame

    @property
    def scope(self) -> str:
        """Such as `240 slots of 12 instances with ACI`."""
        slots, instances = self.runs["case"].nunique(), self.runs["digest"].nunique()
        return f"{counted(slots, 'slot')} of {counted(instances, 'instance')} {self.kind}"

    def by_solver(self) -> list[tuple[str, pd.DataFrame]]:
        """Each solver's runs, in a fixed order."""
        return sorted(self.runs.groupby("solver"), key=lambda item: solver_order(item[0]))


def scored(results: pd.DataFrame) -> pd.DataFrame:
    """The runs that were not skipped, with these columns added.

    `case` numbers the slots. The true gap lies between `low` and `high`, which are equal where the optimum
    is proved, and 1 for a run that `failed` to give a valid solution. `hit` is a proved optimum found.
    """
    runs = results[results["status"] != "skipped"].drop_duplicates(["digest", "slot", "solver", "seed"])
    low = runs["gap"].fillna(1.0)
    return runs.assign(
        case=runs.groupby(["digest", "slot"]).ngroup(),
        failed=runs["objective"].isna(),
        low=low,
        high=low.where(runs["proved"], runs["gap_max"].fillna(1.0)),
        hit=runs["proved"] & (low <= OPTIMAL_WITHIN),
    )


def cohorts(runs: pd.DataFrame) -> list[Cohort]:
    """For each set of slots that some solver ran, all the solvers that ran those.

    Those with ACI come first, then those with most solvers, then the largest.
    """
    found = []
    for kind, part in runs.groupby(runs["mask"].eq("null").map({False: "with ACI", True: "without ACI"})):
        covered = {solver: frozenset(cases) for solver, cases in part.groupby("solver")["case"]}
        for cases in dict.fromkeys(covered.values()):
            solvers = [solver for solver in covered if cases <= covered[solver]]
            found.append(Cohort(kind, part[part["case"].isin(cases) & part["solver"].isin(solvers)]))
    return sorted(found, key=_rank)


def heuristic_cohorts(runs: pd.DataFrame) -> list[Cohort]:
    """Slots without a proved optimum are kept apart, so that one of them does not blur every figure."""
    parts = runs[~runs["exact"]].groupby("proved")
    return sorted((cohort for _, part in parts for cohort in cohorts(part)), key=_rank)


def _rank(cohort: Cohort) -> tuple[str, int, int]:
    return cohort.kind, -cohort.runs["solver"].nunique(), -cohort.runs["case"].nunique()


def solver_order(label: str) -> tuple[int, str]:
    """Users' solvers first, then the built-in ones as the registry lists them."""
    name = re.split(r"[\[@]", label)[0]
    return list(SOLVERS).index(name) if name in SOLVERS else -1, label


def mask_order(mask: str) -> int:
    """From the weakest ACI to the strongest, then custom."""
    return list(MASKS).index(mask) if mask in MASKS else len(MASKS)


def counted(count: int, noun: str) -> str:
    """`1 slot`, `2 slots`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
