import numpy as np
import pytest
from helpers import KINDS, brute_force, random_instance, reference_cases

from milpbench import evaluate, generate, solve_slot
from milpbench.exact.bnb.progress import BEST, new_progress
from milpbench.exact.bnb.refutation import Effort, Refuter
from milpbench.kernels.band import band_of, occupants_of


@pytest.mark.parametrize("kind", KINDS)
def test_enumeration_agrees_with_the_papers_formula(kind):
    slot = random_instance(2, kind, 4, 6).slot(0)
    assert solve_slot(slot, "enumerate").upper_bound == pytest.approx(brute_force(slot), rel=1e-7, abs=0)


@pytest.mark.parametrize("kind", KINDS)
def test_from_a_random_incumbent_it_finds_and_proves_the_enumerated_optimum(kind):
    for seed in range(40):
        slot = random_instance(seed, kind, 6, 8).slot(0)
        best = evaluate(slot, solve_slot(slot, "enumerate").channels).objective
        solution = solve_slot(slot, "bnb[start=random,tolerance=1e-6]", seed=seed, time_limit=60)
        assert evaluate(slot, solution.channels).objective == pytest.approx(best, rel=1.1e-6, abs=0), seed
        assert best <= solution.upper_bound * (1 + 1e-12) <= best * (1 + 1.1e-6), seed


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "null"])
@pytest.mark.parametrize("width", [4, 256])
def test_a_target_a_hair_below_the_optimum_is_never_refuted(kind, width):
    """The rebates are then tuned as hard as they can be, with only the optimum left to find."""
    for seed in range(8):
        slot = random_instance(seed, kind, 6, 8).slot(0)
        best, band, poor = solve_slot(slot, "enumerate").upper_bound, band_of(slot), np.arange(slot.num_uavs)
        progress = new_progress(occupants_of(band, poor), evaluate(slot, poor).objective, 1e-7, np.inf)
        bound = Refuter(band, progress).refute(best * (1 - 1e-7), Effort(width, 30, np.inf))
        assert progress.numbers[BEST] >= best * (1 - 2e-7), seed
        assert bound >= best * (1 - 1e-8), seed


@pytest.mark.parametrize(("name", "slot", "best"), reference_cases(""))
def test_known_optima_from_the_hungarian_start(name, slot, best):
    solution = solve_slot(slot, "bnb[start=hungarian]", time_limit=120)
    assert best * (1 - 2e-6) <= solution.upper_bound <= evaluate(slot, solution.channels).objective * (1 + 1e-4)


def test_with_no_time_it_still_has_a_solution_and_a_valid_bound():
    _, slot, best = reference_cases("paper-12x21-dsss")[0]
    solution = solve_slot(slot, "bnb", time_limit=1e-6)
    assert evaluate(slot, solution.channels).objective <= best * (1 + 2e-6) <= solution.upper_bound


def test_a_search_that_stops_early_bounds_far_below_the_null_aci_value():
    slot = generate(uavs=30, channels=52, mask="dsss").slot(10)
    solution = solve_slot(slot, "bnb[tolerance=0.3]", time_limit=120)
    assert solution.upper_bound < solve_slot(slot, "hungarian").upper_bound / 10
