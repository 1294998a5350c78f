"""One fit serves many designs, on simulated logs."""

import pickle

import bayeslqr
import numpy as np
import pytest
from command import run, timed_log
from plants import trial

QUICK = {"samples": 100, "validate": 500}
CASE = trial("heater", "short", 0)
LOG = {"dt": CASE.plant.dt, "rate": "x1", "rate_cutoff": 5}

pytestmark = pytest.mark.filterwarnings("ignore::bayeslqr.DesignWarning")


@pytest.fixture(scope="module")
def plant():
    return bayeslqr.fit(CASE.y, CASE.u, **LOG)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"controller": "dynamic", "integral": "x1", "delay": [0, 0.2], "gain_drift": 0.2, "setpoint": 1},
        {"method": "sequential-sdp", "start": "stabilising", "Q": [3, 0], "seed": 4, "confidence": 0.8},
        {"control_period": 0.3, "disturbance": 0.5, "disturbance_time": 2},
    ],
)
def test_a_plant_gives_the_logs_own_results(plant, options):
    own = bayeslqr.design(CASE.y, CASE.u, **LOG, **QUICK, **options)
    design = plant.design(**QUICK, **options)
    assert design.to_json() == bayeslqr.design(plant, **QUICK, **options).to_json() == own.to_json()
    assert design.report() == pickle.loads(pickle.dumps(design)).report() == own.report()
    # The convex methods must stabilise every draw, which so short a log does not always allow.
    gain = plant.design(**QUICK) if own.status == "no-gain" else own
    judged = bayeslqr.verify(CASE.y, CASE.u, gain, **LOG, **QUICK)
    assert plant.verify(gain=gain, **QUICK).to_json() == judged.to_json()


@pytest.mark.parametrize(
    "options",
    [
        {"lags": 3, "offset": False, "seed": 2, "confidence": 0.9},
        {"prior": {"A": [[0.9]], "B": [[0.0]], "std": 1}, "noise_cov": 0.01},
        {"sampler": "gibbs", "lags": 2, "dead_zone": "on"},
    ],
)
def test_the_options_of_a_fit_hold_and_survive_a_pickle(tmp_path, options):
    log = timed_log(tmp_path / "log.csv", CASE.y, CASE.u, CASE.plant.dt)
    own = bayeslqr.design(log, **options, **QUICK).to_json()
    plant = bayeslqr.fit(log, **options, samples=100)
    log.unlink()
    for each in (plant, pickle.loads(pickle.dumps(plant))):
        assert each.design(validate=500).to_json() == each.design(**options, **QUICK).to_json() == own
        assert each.design(seed=0, confidence=0.95, validate=500).settings["options"]["seed"] == 0


def test_a_plant_owns_its_data_and_is_not_fitted_again():
    y, stages = CASE.y.copy(), []
    plant = bayeslqr.fit(y, CASE.u, progress=lambda stage, _: stages.append(stage))
    before = plant.verify(0.5, **QUICK, progress=lambda stage, _: stages.append(stage)).to_json()
    assert stages[0] == "Fitting" != stages[-1]
    y[:] = plant.model.A[:] = 0
    plant.states.clear()
    assert plant.verify(0.5, **QUICK).to_json() == before
    assert pickle.loads(pickle.dumps(plant)).verify(0.5, **QUICK).to_json() == before


@pytest.mark.parametrize("options", [{"lags": 2}, {"offset": "off"}, {"dt": 1}, {"from_": 1}, {"state": "y"}])
def test_what_needs_another_fit_is_refused(plant, options):
    with pytest.raises(bayeslqr.InputError, match=f"^{next(iter(options))}=.*Give it to fit"):
        plant.design(**options)


def test_a_fit_has_the_logs_verdict(plant):
    posterior = bayeslqr.identify(CASE.y, CASE.u, **LOG, samples=1)
    assert (plant.status, plant.states, plant.dt) == (posterior.status, posterior.states, posterior.dt)
    assert np.array_equal(plant.model.A, posterior.model.A)
    assert "a filter bank" in repr(plant)
    with pytest.warns(bayeslqr.DesignWarning, match="no-excitation"):
        flat = bayeslqr.fit(CASE.y, np.ones_like(CASE.u))
    assert (flat.status, flat.model, flat.design().status) == ("no-gain", None, "no-gain")
    with pytest.raises(bayeslqr.DesignError):
        bayeslqr.fit(CASE.y, np.ones_like(CASE.u), strict=True)
    with pytest.raises(TypeError, match="fit.. has no option 'Q'"):
        bayeslqr.fit(CASE.y, CASE.u, Q=1)


def test_the_command_gives_one_result_with_or_without_a_report(tmp_path):
    job = [
        "design",
        timed_log(tmp_path / "log.csv", CASE.y, CASE.u, 0.1),
        "--radii-scale",
        2,
        "--seed",
        3,
        "--json",
    ]
    assert run(*job, "--report", tmp_path / "page.html").stdout == run(*job).stdout != ""
