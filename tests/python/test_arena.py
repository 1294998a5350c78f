"""A seeded slice of the benchmark's simulated plants, judged on the truth."""

import numpy as np
import pytest
from command import matrix_flag, result, timed_log
from plants import KINDS, REGIMES, Law, trial
from scipy import stats

# Each kind of plant meets three regimes, and each regime eight or nine kinds.
SLICE = [(kind, list(REGIMES)[(i + 2 * k) % 5], k) for i, kind in enumerate(KINDS) for k in range(3)]
QUICK = ["--pool", 5000, "--validate", 2000]


def designs(folder, controller):
    for name in SLICE:
        case = trial(*name)
        log = timed_log(folder / "log.csv", case.y, case.u, case.plant.dt)
        design = result("design", log, *case.flags[controller], *QUICK)
        yield case, log, design, case.plant.cost(Law.of(design)) / case.plant.cost(case.plant.optimum())


@pytest.mark.trial
def test_static_gains_are_stable_when_ok_and_the_probability_is_calibrated(tmp_path):
    said, costs, unstable = [], [], 0
    for case, log, design, cost in designs(tmp_path, "static"):
        costs.append(cost)
        if design["status"] != "ok":
            continue
        if np.isinf(cost):
            unstable += 1
            continue
        gain = matrix_flag(case.plant.edge(Law.of(design)) * np.array(design["K"]))
        verdict = result("verify", log, *case.flags["static"], f"--gain={gain}", "--samples", 10, *QUICK[2:])
        said.append(verdict["stability"]["probability"])
    # `ok` is a probability of 0.95 or more, and most are above 0.999. So one may fail, but hardly two.
    assert unstable <= 1
    assert len(said) >= 0.8 * len(SLICE)  # 96% in the benchmark
    assert np.median(costs) < 1.5
    # The truth is on the edge of stability, so honest probabilities are spread evenly from 0 to 1.
    assert stats.kstest(said, "uniform").pvalue > 0.001
    assert sum(p > 0.975 for p in said) <= stats.binom.ppf(0.999, len(said), 0.025)


@pytest.mark.trial
def test_dynamic_controllers_are_near_the_best_possible_with_few_states(tmp_path):
    costs, ok, spare_states = [], [], []
    for case, _, design, cost in designs(tmp_path, "dynamic"):
        costs.append(cost)
        ok.append(design["status"] == "ok")
        if ok[-1]:
            spare_states.append(len(design["controller"]["A"]) - len(case.plant.A))
    assert np.sum(np.isinf(costs) & ok) <= 1
    assert np.mean(ok) >= 0.9
    assert np.sum(np.array(costs) >= 1.25) <= stats.binom.ppf(
        0.999, len(SLICE), 0.05
    )  # 3.4% in the benchmark
    assert np.median(costs) < 1.05
    assert np.median(spare_states) <= 2


@pytest.mark.parametrize("controller", ["static", "dynamic"])
def test_threads_change_no_byte_of_a_design_on_filters(tmp_path, controller):
    case = trial("crane", "usual", 0)
    job = ["design", timed_log(tmp_path / "log.csv", case.y, case.u, case.plant.dt), *case.flags[controller]]
    one, two = (result(*job, *QUICK, "--threads", threads) for threads in (1, 2))
    assert one["model"]["basis"] == "filters"
    assert one == two
