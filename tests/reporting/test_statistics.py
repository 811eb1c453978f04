import numpy as np
import pandas as pd
import pytest
from scipy import stats

from milpbench.reporting import gap_tables
from milpbench.reporting.cohorts import cohorts, scored
from milpbench.reporting.statistics import mean_interval, performance_ratios, shifted_geometric_mean
from milpbench.studies.paper.claims import verdict


def results(*rows, **columns):
    """Rows of (instance, slot, solver, gap), where a gap of None is a failed run."""
    table = pd.DataFrame(rows, columns=["digest", "slot", "solver", "gap"]).astype({"gap": float})
    defaults = {"seed": 0, "mask": "ofdm", "proved": True, "gap_max": table["gap"], "objective": 1 - table["gap"]}
    return table.assign(**defaults | {"status": np.where(table["gap"].isna(), "timeout", "feasible")} | columns)


def test_the_bootstrap_resamples_instances_not_slots():
    # Two instances can only be drawn as AA, AB or BB, however many slots they have.
    assert mean_interval([0] * 500 + [1] * 500, ["a"] * 500 + ["b"] * 500) == (0, 1)
    assert np.isnan(mean_interval([0, 1], ["a", "a"])).all()


def test_the_bootstrap_agrees_with_scipy():
    values = np.random.default_rng(1).exponential(size=60)
    expected = stats.bootstrap([values], np.mean, method="percentile", n_resamples=20_000).confidence_interval
    assert mean_interval(values, range(60)) == pytest.approx(tuple(expected), abs=0.03)


def test_shifted_geometric_mean_and_profile_by_hand():
    assert shifted_geometric_mean([1, 7], 1) == pytest.approx(3)
    times = np.array([[1, 4], [np.inf, 2], [np.inf, np.inf]])
    assert performance_ratios(times).tolist() == [[1, 4], [np.inf, 1], [np.inf, np.inf]]


def test_the_headline_by_hand_with_a_failure_counted():
    gaps = {"fine": [0, 0.5, 0.9], "flaky": [0, 0.5, None]}
    runs = scored(results(*(("a", s, name, gap) for name in gaps for s, gap in enumerate(gaps[name]))))
    assert gap_tables.headline("t", cohorts(runs)[0]).rows == [
        ["fine", "46.67", "n/a", "50.00", "90.00", "4.34", "3.01", "10.00", "33.3", "0"],
        ["flaky", "50.00", "n/a", "50.00", "100.00", "∞", "3.01", "∞", "33.3", "1"],
    ]


def test_an_unproved_gap_is_an_interval_and_never_optimal():
    row = gap_tables.headline("t", cohorts(scored(results(("a", 0, "x", 0), proved=False, gap_max=0.5)))[0]).rows[0]
    assert (row[1], row[5], row[8]) == ("[0.00, 50.00]", "[0.00, 3.01]", "0.0")


def test_solvers_meet_only_on_shared_slots():
    found = cohorts(scored(results(("a", 0, "all", 0.1), ("b", 0, "all", 0.9), ("a", 0, "some", 0.2))))
    assert [[row[:2] for row in gap_tables.headline("t", cohort).rows] for cohort in found] == [
        [["all", "10.00"], ["some", "20.00"]],
        [["all", "50.00"]],
    ]


def test_the_paired_comparison_by_hand():
    gaps = {"x": [0.0, 0.1, 0.3, 0.0], "y": [0.4, 0.1, 0.2, 0.1]}
    runs = scored(results(*(("ab"[s // 2], s, name, gap) for name in gaps for s, gap in enumerate(gaps[name]))))
    assert gap_tables.paired(cohorts(runs)[0]).rows == [["x", "y", "2", "1", "1", "10.00", "[0.00, 20.00]"]]


def test_an_exact_run_without_a_proof_is_charged_its_time_limit():
    columns = {"status": ["optimal", "feasible"], "seconds": [0.09, 1.0], "time_limit": 9.99, "upper_bound": [1, 2]}
    runs = scored(results(("a", 0, "x", 0), ("a", 1, "x", 0), **columns))
    assert gap_tables.exact_times("t", cohorts(runs)[0]).rows == [
        ["x", "2", "1", "0", "0.990", "5.04", "9.99", "50.00"]
    ]


@pytest.mark.parametrize(
    ("values", "word"), [([1, 2], "holds"), ([-1, -2], "fails"), ([0, 0], "fails"), ([-1, 2], "unclear")]
)
def test_verdicts(values, word):
    assert verdict(pd.Series(values), (0, np.inf)).endswith(word)
