import numpy as np
import pandas as pd
import pytest

from milpbench import evaluate, generate, solve_slot
from milpbench.execution.job import Options
from milpbench.studies.paper.experiments import Design, run_experiments
from milpbench.studies.paper.report import paper_report


def test_a_small_reproduction_measures_what_its_tables_say(tmp_path):
    design = Design(2, 2, 1, uavs=(3, 4), channels=(5, 7), sources=(5, 40), flight_seeds=1, flight_time_limit=0.5)
    paper_report(run_experiments(design, Options(), tmp_path), tmp_path)

    def level(seed, sources, index):
        slot = generate(mask="null", seed=seed, sources=sources, slots=2, slot_s=10).slot(index)
        return 10 * np.log10(evaluate(slot, solve_slot(slot, "hungarian").channels).objective)

    expected = np.mean([level(seed, 5, index) - level(seed, 10, index) for seed in (1000, 1001) for index in (0, 1)])
    claims = pd.read_csv(tmp_path / "tables" / "claims.csv").set_index("Claim")
    assert float(claims.loc["More sources lower the SINR", "null"].split()[0]) == pytest.approx(expected, abs=0.006)
    assert claims.loc["The SINR is proportional to priority", "dsss"] == "1.00 ±0.00 holds"
    distance = pd.read_csv(tmp_path / "tables" / "distance.csv").iloc[:, 1:4].to_numpy()
    assert distance[:, 0] == pytest.approx(distance[:, 1] + distance[:, 2], abs=0.011)
    assert (distance >= 0).all()
    assert len(list((tmp_path / "figures").glob("*.png"))) == 10
    assert r"1.00 $\pm$0.00 holds" in (tmp_path / "tables" / "claims.tex").read_text()
