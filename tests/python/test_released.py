"""What was written against a release, or by it, still works. Each has a folder in tests/released."""

import io
import json
import os
import pickle
import runpy
import subprocess
import sys

import bayeslqr
import numpy as np
import pytest
from command import PROGRAM, ROOT, SHIFT

RELEASED = ROOT / "tests" / "released"
pytestmark = pytest.mark.filterwarnings("ignore:missing-values", "ignore:rate-restart")


def path_of(name):
    return RELEASED / f"{name}.pickle"


def load(name):
    return pickle.loads(path_of(name).read_bytes())


def written(name):
    """The JSON within a pickle, read without the package."""

    class Unpickler(pickle.Unpickler):
        def find_class(self, module, name):
            if module == "bayeslqr":
                return Text
            return super().find_class(module, name)

    class Text(dict):
        def __init__(self, text, source=None):
            super().__init__(json.loads(text))

        @classmethod
        def from_json(cls, text):
            return cls(text)

    with path_of(name).open("rb") as file:
        return Unpickler(file).load()


def holds(whole, part):
    """Whether `whole` is `part`, but for keys that were added since."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.fixture(params="123")
def release(request, monkeypatch):
    monkeypatch.delenv(SHIFT, raising=False)  # a program stays as it was written, and so do its seeds
    return request.param


def test_the_cpp_program_passes(tmp_path, release):
    command = [PROGRAM.parent / "tests" / f"released_program_{release}", tmp_path / "log.csv"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "passed\n"), done.stderr


def test_the_python_program_passes(tmp_path, release):
    environment = {**os.environ, "PYTHONPATH": str(PROGRAM.parent / "python")}
    command = [sys.executable, "-W", "error", RELEASED / release / "program.py"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "passed\n"), done.stderr


@pytest.mark.parametrize(
    "name",
    [
        "1/design",
        "1/design_without_data",
        "1/design_from_models",
        "1/model_set",
        "1/posterior",
        "2/dynamic",
        "2/static",
        "2/posterior",
        "3/pid",
        "3/firmware",
        "3/tracking",
    ],
)
def test_a_pickle_loses_nothing(name):
    again = pickle.loads(pickle.dumps(load(name)))
    assert holds(json.loads(again.to_json()), written(name))


@pytest.mark.parametrize("name", ["1/design", "1/design_without_data"])
def test_a_pickled_design_runs(name, tmp_path):
    design, K = load(name), np.array(written(name)["K"])
    assert design.status == "ok"
    assert [warning.code for warning in design.warnings] == ["missing-values", "rate-restart"]
    assert np.array_equal(design.K, K)
    assert "p_integral" in repr(design)
    design.export("python", tmp_path / "law.py")
    for controller in (bayeslqr.Controller(design), runpy.run_path(tmp_path / "law.py")["Controller"]()):
        assert np.allclose(controller.step([1, 2]), -K @ [1, 2, 0, 0])
        assert np.allclose(controller.step([2, 0]), -K @ [2, 0, 2, 0.5])
    judged = bayeslqr.verify(models=load("1/model_set"), gain=design)
    assert (judged.status, judged.states, judged.stability.samples) == ("ok", design.states, 3)


def test_a_pickled_design_reports_on_the_data_that_it_carries():
    assert "<svg" in load("1/design").report()
    assert "<svg" in load("1/design_from_models").report()
    with pytest.raises(bayeslqr.InputError, match="no data"):
        load("1/design_without_data").report()


def test_pickled_models_give_a_design():
    posterior, models = load("1/posterior"), load("1/model_set")
    assert (posterior.model.lags, len(models), models.rates["of"]) == (2, 3, [0])
    assert models.hidden_states == models.A.shape[1] - 3 > 0
    assert "74 transitions, 2 lags" in repr(posterior)
    design = bayeslqr.design(posterior)
    assert design.status == "ok"
    assert np.array_equal(design.K, bayeslqr.design(models=models).K)


def test_a_pickled_warning_is_whole():
    warning = load("1/warning")
    assert isinstance(warning, bayeslqr.DesignWarning)
    assert vars(warning) == written("1/design")["warnings"][0]
    assert str(warning) == f"missing-values: {warning.message}"


@pytest.mark.parametrize(
    ("name", "options", "tolerance"),
    [("dynamic", {"precision": "float", "compensate": True}, 1e-5), ("static", {}, 1e-12)],
)
def test_firmware_runs_on_todays_export_as_on_the_released_one(tmp_path, name, options, tolerance):
    def steps(header):
        (tmp_path / "law.h").write_text(header)
        flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-I", tmp_path, "-o", tmp_path / "firmware"]
        subprocess.run(["cc", *flags, RELEASED / "2/firmware.c"], check=True)
        return np.loadtxt(io.BytesIO(subprocess.check_output([tmp_path / "firmware"])))

    released = steps((RELEASED / f"2/{name}.h").read_text())
    today = steps(load(f"2/{name}").export("c", name="motor", input_min=-3, input_max=3, **options))
    assert released[:, 1].max() == 3  # so the limit and the anti-windup are at work
    np.testing.assert_allclose(today, released, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("name", ["2/dynamic", "2/static"])
def test_a_design_of_the_second_release_has_its_report(name):
    assert "Closed-loop poles" in load(name).report()


@pytest.mark.parametrize(
    ("name", "stored"), [("pid", "pid"), ("firmware", "klipper"), ("tracking", "dynamic")]
)
def test_a_design_of_the_third_release_has_its_values_and_its_report(name, stored):
    design, fields = load(f"3/{name}"), written(f"3/{name}")
    assert fields == json.loads(
        (RELEASED / f"3/designs/{stored}.json").read_text()
    )  # whose runs are recorded
    assert holds([vars(loop) | {"settings": loop.settings or None} for loop in design.pid], fields["pid"])
    assert holds([vars(goal) for goal in design.goals], fields["goals"])
    assert np.array_equal(design.reference.steady, fields["reference"]["steady"])
    assert design.reference.steps[0].overshoot == fields["reference"]["steps"][0]["overshoot"]
    assert design.states[0] in repr(design)
    assert "<svg" in design.report()


def test_a_pickled_plant_judges_and_designs():
    plant, pid = load("3/plant"), load("3/pid")
    assert (plant.status, plant.states, plant.inputs, plant.dt) == ("ok", ["temp"], ["heater"], 0.3)
    judged = plant.verify(pid, validate=500)
    assert judged.status == "ok"
    assert judged.margins.phase == pytest.approx(pid.margins.phase, abs=2)
    assert plant.design(controller="pi", samples=50, validate=500).status == "ok"
