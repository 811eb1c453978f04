"""Each claim of section V, as a number for each seed whose sign says whether it holds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from milpbench.problem.check import evaluate
from milpbench.problem.masks import MASKS
from milpbench.reporting.document import Table
from milpbench.reporting.numbers import ABSENT, fixed
from milpbench.reporting.statistics import mean_interval
from milpbench.studies.paper.experiments import ACI_MASKS, UPPER_BOUND, Measured

_ABOUT_23 = (18.0, 28.0)


@dataclass(frozen=True)
class _View:
    """One mask's levels. `proposed` is the paper's algorithm for it."""

    measured: Measured
    mask: str

    @property
    def proposed(self) -> str:
        return "hungarian" if self.mask == "null" else "ao"

    def rows(self, experiment: str, solver: str, **where: Any) -> pd.DataFrame:
        """A value of `min` or `max` in `where` picks that end of the experiment's range."""
        levels = self.measured.levels
        levels = levels[(levels["mask"] == self.mask) & (levels["experiment"] == experiment)]
        for name, value in where.items():
            levels = levels[levels[name] == (value(levels[name]) if callable(value) else value)]
        return levels[levels["solver"] == solver]

    def db(self, experiment: str, solver: str, **where: Any) -> pd.Series:
        """The mean level in dB for each seed."""
        return self.rows(experiment, solver, **where).groupby("draw")["db"].mean()

    def lead(self, experiment: str, first: str, second: str, **where: Any) -> pd.Series:
        return self.db(experiment, first, **where) - self.db(experiment, second, **where)

    def least_lead(self, first: str, second: str) -> pd.Series:
        """The lead in the slot of the flight where its mean over seeds is least."""
        times = self.rows("flight", first)["time_s"].unique()
        return min((self.lead("flight", first, second, time_s=time) for time in times), key=pd.Series.mean)

    def rise(self, experiment: str, name: str, first: str, second: str = "") -> pd.Series:
        """How much a level, or its lead over `second`, rises from the least value of `name` to the greatest."""
        high, low = (
            self.lead(experiment, first, second, **{name: end}) if second else self.db(experiment, first, **{name: end})
            for end in (max, min)
        )
        return high - low


def priority_points(measured: Measured, mask: str, solver: str) -> Iterator[tuple[int, Any, Any]]:
    """For each seed, at the end of the flight: the seed, the priorities 1 / alpha (K,), and the SINRs (K,)."""
    for run in _View(measured, mask).rows("priority", solver, time_s=max).dropna(subset="objective").itertuples():
        instance = measured.instances[run.instance]
        solution = (np.array(text.split(), float) for text in (run.assignment, run.powers_w))
        yield run.draw, 1 / instance.weights, evaluate(instance.slot(run.slot), *solution).sinr


def _priority_slope(view: _View) -> pd.Series:
    points = priority_points(view.measured, view.mask, view.proposed)
    return pd.Series({draw: np.polyfit(np.log(priority), np.log(sinr), 1)[0] for draw, priority, sinr in points})


def _above_random(view: _View) -> pd.Series:
    return 100 * (10 ** (view.lead("flight", "hungarian", "random", sources=5, time_s=max) / 10) - 1)


@dataclass(frozen=True)
class _Claim:
    """It holds if the measure is within `holds`."""

    text: str
    meaning: str
    measure: Callable[[_View], pd.Series]
    masks: tuple[str, ...] = tuple(MASKS)
    holds: tuple[float, float] = (0.0, np.inf)


_CLAIMS = [
    _Claim(
        "The SINR declines along the flight",
        "first slot less last (dB)",
        lambda v: -v.rise("flight", "time_s", v.proposed),
    ),
    _Claim("More sources lower the SINR", "L = 5 less L = 10 (dB)", lambda v: -v.rise("flight", "sources", v.proposed)),
    _Claim(
        "Hungarian beats greedy throughout the flight",
        "least lead in any slot (dB)",
        lambda v: v.least_lead("hungarian", "greedy"),
    ),
    _Claim(
        "Hungarian beats random throughout the flight",
        "least lead in any slot (dB)",
        lambda v: v.least_lead("hungarian", "random"),
    ),
    _Claim(
        "Hungarian is about 23% above random at slot 20",
        "linear excess, L = 5 (%); 18 to 28 counts",
        _above_random,
        holds=_ABOUT_23,
    ),
    _Claim(
        "The SINR rises with more channels", "most N less fewest (dB)", lambda v: v.rise("size", "channels", v.proposed)
    ),
    _Claim("The SINR falls with more UAVs", "fewest K less most (dB)", lambda v: -v.rise("size", "uavs", v.proposed)),
    _Claim(
        "Hungarian's lead over random grows with N",
        "lead at most N less fewest (dB)",
        lambda v: v.rise("size", "channels", "hungarian", "random"),
    ),
    _Claim(
        "Hungarian's lead over greedy grows with N",
        "lead at most N less fewest (dB)",
        lambda v: v.rise("size", "channels", "hungarian", "greedy"),
    ),
    _Claim(
        "AO is furthest from the upper bound at the start",
        "distance in first slot less last (dB)",
        lambda v: -v.rise("flight", "time_s", UPPER_BOUND, "ao"),
        ACI_MASKS,
    ),
    _Claim(
        "AO is above Baseline 2", "least lead in any slot (dB)", lambda v: v.least_lead("ao", "hungarian"), ACI_MASKS
    ),
    _Claim("AO is above Baseline 3", "least lead in any slot (dB)", lambda v: v.least_lead("ao", "random"), ACI_MASKS),
    _Claim(
        "AO's gain over Baseline 2 grows with fewer UAVs",
        "lead at fewest K less most (dB)",
        lambda v: -v.rise("size", "uavs", "ao", "hungarian"),
        ACI_MASKS,
    ),
    _Claim(
        "AO's gain over Baseline 2 grows with N",
        "lead at most N less fewest (dB)",
        lambda v: v.rise("size", "channels", "ao", "hungarian"),
        ACI_MASKS,
    ),
    _Claim(
        "AO nears the upper bound as sources are added",
        "distance at fewest L less most (dB)",
        lambda v: -v.rise("sources", "sources", UPPER_BOUND, "ao"),
        ACI_MASKS,
    ),
    _Claim(
        "The SINR is proportional to priority",
        "slope of log SINR on log priority; 1 counts",
        _priority_slope,
        holds=(0.999, 1.001),
    ),
]


def verdict(values: pd.Series, holds: tuple[float, float]) -> str:
    """The mean, and whether its 95% interval over seeds is inside `holds`, outside it, or across an end."""
    low, high = mean_interval(values, values.index)
    word = (
        "holds" if holds[0] < low and high < holds[1] else "fails" if high <= holds[0] or low >= holds[1] else "unclear"
    )
    return f"{fixed(values.mean())} ±{fixed((high - low) / 2)} {word}"


def claims_table(measured: Measured) -> Table:
    """One row for each claim, and one column for each mask."""
    views = [_View(measured, mask) for mask in MASKS]
    rows = [
        [
            claim.text,
            claim.meaning,
            *(verdict(claim.measure(v), claim.holds) if v.mask in claim.masks else ABSENT for v in views),
        ]
        for claim in _CLAIMS
    ]
    caption = (
        "The claims of section V. Each cell gives the mean over seeds and half the width of its 95% interval. "
        "A claim holds if that interval is above zero, or within the stated range, and fails if it is wholly "
        "outside. The SINR is that of Hungarian without ACI and of AO with it."
    )
    return Table("claims", caption, ["Claim", "Measure", *MASKS], rows, labels=2)


def distance_table(measured: Measured) -> Table:
    """The distance from AO to the upper bound, split at the optimum."""
    rows = []
    for view in (_View(measured, mask) for mask in ACI_MASKS):
        pairs = (UPPER_BOUND, "ao"), ("bnb", "ao"), (UPPER_BOUND, "bnb"), ("bnb", "ao-tuned")
        whole, own, beyond, tuned = (view.lead("flight", *pair).mean() for pair in pairs)
        rows.append([view.mask, fixed(whole), fixed(own), fixed(beyond), fixed(100 * own / whole, 0), fixed(tuned)])
    header = ["Mask", "AO to upper bound (dB)", "AO to optimum (dB)", "Optimum to upper bound (dB)", "AO's part (%)"]
    caption = (
        "Means over the 12 x 21 flights. No algorithm can recover the distance from the optimum to the upper bound."
    )
    return Table("distance", caption, [*header, "ao-tuned to optimum (dB)"], rows)
