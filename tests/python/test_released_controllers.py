"""The third release's designs run exactly as they did, and their exports keep their names.

tests/released/3/write_files.py describes the recorded runs.
"""

import json
import re
import runpy
import shutil
import subprocess

import bayeslqr
import numpy as np
import pytest
from command import ROOT, run

FOLDER = ROOT / "tests" / "released" / "3"
RUNS = json.loads((FOLDER / "runs.json").read_text())
# The run and the precision of each file in exports/.
EXPORTS = {
    "oven": ("pid-1", "float"),
    "tanks": ("pi-and-pd-1", "double"),
    "arm": ("static-tracking-2", "double"),
    "motor": ("dynamic-2", "float"),
    "mean": ("average-2", "double"),
}
RESET, START, STEP, JUMP, ALONG = range(5)
ROUNDING = {"rtol": 1e-9, "atol": 1e-9}
needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")


class Recording:
    def __init__(self, name):
        self.options = RUNS[name]["options"]
        self.design = FOLDER / "designs" / f"{RUNS[name]['design']}.json"
        self.path = FOLDER / "runs" / f"{name}.txt"
        self.table = np.loadtxt(self.path)
        stored = json.loads(self.design.read_text())
        self.m, self.measured = np.shape(stored["controller"]["D"])
        self.tracked = len(stored["reference"]["tracked"]) if stored["reference"] else 0
        self.inputs = self.table[self.table[:, 0] >= STEP, -self.m :]

    def export(self, language, path, *flags):
        for key, value in self.options.items():
            if key == "compensate":
                flags += ("--compensate" if value else "--no-compensate",)
            else:
                flags += (f"--{key.replace('_', '-')}={','.join(map(str, np.ravel(value)))}",)
        done = run("export", self.design, "--to", language, "-o", path, *flags)
        assert done.returncode == 0, done.stderr
        return path

    def steps(self, controller):
        """Makes the calls, and yields the inputs after each step."""
        for call, *row in self.table:
            y, *path, u = np.split(row, self.measured + self.tracked * np.arange(4))
            if call == RESET:
                controller.reset()
            elif call == START:
                controller.start(y, u)
            else:
                yield controller.step(y, *path[: {STEP: 0, JUMP: 1, ALONG: 3}[call]])

    def in_c(self, folder):
        """The inputs from the law.h in this folder."""
        return np.array(compiled("replay.c", folder, folder, self.path.read_text()), float).reshape(
            -1, self.m
        )

    def in_octave(self, path, states=0):
        """The inputs from this function, then the first states."""
        sizes = f"{self.measured}, {self.tracked}, {self.m}, {states}"
        code = f"printf('%.17g\\n', replay(@{path.stem}, '{self.path}', {sizes})')"
        command = ["octave-cli", "--no-history", "--norc", "--path", FOLDER, "--eval", code]
        printed = subprocess.check_output(command, cwd=path.parent, text=True)
        return np.array(printed.split(), float).reshape(-1, self.m + states)


def compiled(source, headers, folder, given=""):
    """The words that a program prints."""
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-I", headers, "-o", folder / "program"]
    subprocess.run(["cc", *flags, FOLDER / source], check=True)
    return subprocess.check_output([folder / "program"], input=given, text=True).split()


@pytest.mark.parametrize("name", RUNS)
def test_the_controller_gives_the_recorded_inputs(name):
    recorded = Recording(name)
    controller = bayeslqr.Controller(
        bayeslqr.Design.from_json(recorded.design.read_text()), **recorded.options
    )
    np.testing.assert_allclose(list(recorded.steps(controller)), recorded.inputs, **ROUNDING)


@pytest.mark.parametrize("name", RUNS)
def test_exported_python_gives_the_recorded_inputs(name, tmp_path):
    recorded = Recording(name)
    controller = runpy.run_path(recorded.export("python", tmp_path / "law.py"))["Controller"]()
    np.testing.assert_allclose(list(recorded.steps(controller)), recorded.inputs, **ROUNDING)


@pytest.mark.parametrize("name", RUNS)
def test_exported_c_gives_the_recorded_inputs(name, tmp_path):
    recorded = Recording(name)
    recorded.export("c", tmp_path / "law.h", "--name", "law")
    np.testing.assert_allclose(recorded.in_c(tmp_path), recorded.inputs, **ROUNDING)


@needs_octave
@pytest.mark.parametrize("name", RUNS)
def test_exported_matlab_gives_the_recorded_inputs(name, tmp_path):
    recorded = Recording(name)
    found = recorded.in_octave(recorded.export("matlab", tmp_path / "law.m"))
    np.testing.assert_allclose(found, recorded.inputs, **ROUNDING)


def test_exported_c_keeps_its_names_and_their_values(tmp_path):
    for name, (its_run, precision) in EXPORTS.items():
        Recording(its_run).export("c", tmp_path / f"{name}.h", "--name", name, "--precision", precision)
    released, today = (
        compiled("firmware.c", headers, tmp_path) for headers in (FOLDER / "exports", tmp_path)
    )
    assert today[::2] == released[::2]
    for name, found, expected in zip(released[::2], today[1::2], released[1::2], strict=True):
        assert float(found) == pytest.approx(float(expected), rel=1e-4, abs=1e-4), name  # two are in float


def assert_keeps(today, released):
    for name, value in released.items():
        assert name in today
        if value is None or name in ("STATES", "INPUTS"):
            assert today[name] == value
        else:
            assert np.shape(today[name]) == np.shape(value), name
            np.testing.assert_allclose(today[name], value, err_msg=name, **ROUNDING)


@pytest.mark.parametrize("name", EXPORTS)
def test_exported_python_keeps_its_names_and_their_values(name, tmp_path):
    recorded = Recording(EXPORTS[name][0])
    today = runpy.run_path(recorded.export("python", tmp_path / "law.py"))
    released = runpy.run_path(FOLDER / "exports" / f"{name}.py.txt")
    assert_keeps(today, {key: value for key, value in released.items() if key.isupper()})
    new, old = today["Controller"](), released["Controller"]()
    for _ in zip(recorded.steps(new), recorded.steps(old), strict=True):
        assert_keeps({key: getattr(new, key) for key in vars(old)}, vars(old))


@needs_octave
@pytest.mark.parametrize("name", EXPORTS)
def test_the_state_of_exported_matlab_still_starts_with_x(name, tmp_path):
    recorded = Recording(EXPORTS[name][0])
    states = len(runpy.run_path(FOLDER / "exports" / f"{name}.py.txt")["STATES"])
    today = recorded.in_octave(recorded.export("matlab", tmp_path / f"{name}.m"), states)
    np.testing.assert_allclose(
        today, recorded.in_octave(FOLDER / "exports" / f"{name}.m", states), **ROUNDING
    )


@pytest.mark.parametrize("language", ["c", "python", pytest.param("matlab", marks=needs_octave)])
def test_a_pid_is_retuned_by_editing_its_gains(language, tmp_path):
    recorded = Recording(EXPORTS["tanks"][0])

    def retuned(code):
        code = code.replace("tanks", "law").replace("TANKS", "LAW")
        for gain, values in {"kp": "3, 1", "ki": "0.2, 0", "kd": "0.5, 2", "filter_time": "1, 0.5"}.items():
            code, count = re.subn(rf"(?i)(\b(law_)?{gain}(\[\])? = [\[{{])[^\]}}]*", rf"\g<1>{values}", code)
            assert count == 1, gain
        path = tmp_path / f"law.{suffix}"
        path.write_text(code)
        if language == "python":
            return list(recorded.steps(runpy.run_path(path)["Controller"]()))
        return recorded.in_c(tmp_path) if language == "c" else recorded.in_octave(path)

    suffix = {"c": "h", "python": "py.txt", "matlab": "m"}[language]
    expected = retuned((FOLDER / "exports" / f"tanks.{suffix}").read_text())
    assert not np.allclose(expected, recorded.inputs)
    today = recorded.export(language, tmp_path / f"tanks.{suffix}", *["--name", "tanks"] * (language == "c"))
    np.testing.assert_allclose(retuned(today.read_text()), expected, **ROUNDING)
