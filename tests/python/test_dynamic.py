"""Controllers with states of their own, on simulated plants."""

import json
import pickle

import bayeslqr
import control
import numpy as np
import pytest
from command import codes, result, run, timed_log
from plants import Law, trial
from scipy import linalg

pytestmark = pytest.mark.filterwarnings("ignore::bayeslqr.DesignWarning")

QUICK = {"samples": 200, "pool": 2000, "validate": 1000}
FLAGS = [f"--{name}={value}" for name, value in QUICK.items()]


def designed(case, **options):
    options = {"Q": case.plant.q, "dt": case.plant.dt, "controller": "dynamic", **QUICK, **options}
    return bayeslqr.design(case.y, case.u, **options)


def law_of(design):
    return Law(*vars(design.controller).values())


def logged(case, folder):
    return timed_log(folder / "log.csv", case.y, case.u, case.plant.dt)


@pytest.mark.parametrize("kind", ["two-mass", "maglev", "aircraft"])
def test_one_given_model_gets_lqg(kind):
    plant = trial(kind, "short", 0).plant
    A, B, C, G, r = plant.A, plant.B, plant.C, plant.G, len(plant.C)
    # The state is the measurement, and then the plant's own, which is hidden.
    into = np.vstack([C, np.eye(len(A))])
    noise = into @ G @ G.T @ into.T + linalg.block_diag(plant.noise**2 * np.eye(r), 0 * A)
    model = np.hstack([np.zeros((len(into), r)), into @ A]), into @ B, noise
    models = bayeslqr.ModelSet(*(part[None] for part in model), hidden_states=len(A))
    design = bayeslqr.design(models=models, Q=plant.q, controller="dynamic")
    assert design.status == "ok"
    assert plant.cost(law_of(design)) == pytest.approx(plant.cost(plant.optimum()), rel=0.01)
    assert design.cost.mean == pytest.approx(
        plant.cost(law_of(design)) + plant.q * r * plant.noise**2, rel=0.003
    )


def test_the_order_is_the_one_asked_for_and_auto_loses_under_a_hundredth():
    case = trial("beam", "usual", 0)
    designs = {order: designed(case, order=order) for order in (2, "auto", 12)}
    assert [len(designs[order].controller.A) for order in (2, 12)] == [2, 12]
    assert len(designs["auto"].controller.A) <= len(case.plant.A) + 2
    assert designs["auto"].cost.mean < 1.012 * designs[12].cost.mean < designs[2].cost.mean


@pytest.mark.parametrize("seed", range(6))
def test_a_stable_plant_gets_a_controller_of_any_order(seed):
    assert designed(trial("beam", "usual", 0), order=2, seed=seed).status == "ok"


@pytest.mark.parametrize("seed", range(6))
def test_an_order_is_not_refused_where_a_lower_one_serves(seed):
    case = trial("two-mass", "usual", seed)
    for order in (1, 2):
        design = designed(case, order=order)
        assert len(design.controller.A) == order
        assert np.isfinite(case.plant.cost(law_of(design)))


def test_an_order_too_low_to_stabilise_gives_its_reason():
    design = designed(trial("maglev", "usual", 0), order=0)
    assert (design.status, design.controller) == ("no-gain", None)
    assert "order=" in design.reason


def test_order_has_no_effect_on_a_static_gain():
    design = designed(trial("heater", "short", 0), controller="static", order=3)
    assert "ignored-option" in [warning.code for warning in design.warnings]


def test_a_static_design_says_when_a_dynamic_one_is_far_better(tmp_path):
    for kind, far in (("two-mass", True), ("four-tanks", False)):
        case = trial(kind, "usual", 0)
        job = ["design", logged(case, tmp_path), *case.flags["static"], *FLAGS]
        assert ("--controller dynamic" in run(*job).stdout) == far
        if far:
            assert result(*job)["dynamic_cost"] == pytest.approx(designed(case).cost.mean, rel=0.05)


def test_integrals_hold_a_setpoint_against_a_load_after_long_saturation():
    case = trial("four-tanks", "usual", 0)
    plant, target = case.plant, np.array([10.2, 10.1])
    design = designed(
        case._replace(y=10 + case.y, u=3 + case.u), setpoint=target, integral=[1, 2], Q=[10, 10, 1, 1]
    )
    assert (design.status, design.states[2:]) == ("ok", ["x1_integral", "x2_integral"])
    assert bayeslqr.Design.from_json(design.to_json()).projected_integrals
    assert json.loads(design.to_json())["format"] == "bayeslqr-design/3"
    controller, x, errors = bayeslqr.Controller(design, input_min=2, input_max=4), np.zeros(4), []
    for load in [-5] * 2000 + [0.3] * 400:
        errors.append(10 + plant.C @ x - target)
        x = plant.A @ x + plant.B @ (controller.step(10 + plant.C @ x) - 3 + load)
    assert np.abs(errors[1999]).min() > 1
    assert np.abs(errors[2300:]).max() < 0.01


def test_it_starts_without_a_bump():
    case = trial("servo", "usual", 0)
    design = designed(case)
    first = bayeslqr.Controller(design).step(design.x0 + 1)[0] - design.u0[0]
    # For a plant at rest, the best law asks for about √q times the error.
    assert -first == pytest.approx(case.plant.q**0.5, rel=0.3)
    assert -design.controller.D[0, 0] > 2 * -first


def test_verify_and_the_report_take_it(tmp_path):
    case = trial("cart-pole", "usual", 0)
    log, file, page = logged(case, tmp_path), tmp_path / "design.json", tmp_path / "report.html"
    design = result("design", log, *case.flags["dynamic"], *FLAGS, "-o", file)
    assert (design["format"], design["K"], design["status"]) == ("bayeslqr-design/2", None, "ok")
    verdict = result("verify", log, FLAGS[0], FLAGS[2], "--gain", file, "--report", page)
    assert (verdict["controller"], verdict["stability"]) == (design["controller"], design["stability"])
    assert verdict["cost"]["mean"] == pytest.approx(design["cost"]["mean"], rel=0.003)
    assert "Sensitivity" in page.read_text()

    design["controller"]["D"] = (-np.array(design["controller"]["D"])).tolist()
    file.write_text(json.dumps(design))
    assert result("verify", log, FLAGS[2], "--gain", file)["stability"]["probability"] == 0
    design["controller"]["B"].pop()
    file.write_text(json.dumps(design))
    assert run("verify", log, "--gain", file).returncode == run("export", file, "--to", "c").returncode == 2


def test_identify_then_design_gives_the_same_controller(tmp_path):
    case, models = trial("belt-drive", "usual", 0), tmp_path / "models.json"
    result("identify", logged(case, tmp_path), FLAGS[0], "-o", models)
    design = result("design", "--models", models, *case.flags["dynamic"], "--disturbance", 0.1)
    assert (design["status"], codes(design) - {"thin-margin"}) == ("ok", set())
    assert case.plant.cost(Law.of(design)) == pytest.approx(case.plant.cost(law_of(designed(case))), rel=0.02)


def test_python_gives_it_to_python_control_and_pickles_it():
    case = trial("maglev", "usual", 0)
    design, plant = designed(case), case.plant
    loop = control.feedback(control.ss(plant.A, plant.B, plant.C, 0, plant.dt), design.to_control(), sign=1)
    assert np.abs(loop.poles()).max() == pytest.approx(plant.radius(law_of(design)))
    assert pickle.loads(pickle.dumps(design)).to_json() == design.to_json()
    with pytest.raises(bayeslqr.DesignError, match="to_control"):
        _ = design.K


def test_the_fair_rival_is_the_one_shown(tmp_path):
    case = trial("maglev", "short", 1)
    job = ["design", logged(case, tmp_path), *case.flags["static"], *FLAGS]
    design = result(*job)
    assert design["least_squares"]["K"] != design["centre"]["K"] != design["K"]
    assert design["centre"]["stability"]["probability"] <= design["stability"]["probability"]
    assert "best fit alone" in run(*job).stdout
