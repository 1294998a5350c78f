"""The variables with which `make test-variants` caps the instruction set and shifts the seeds."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from command import BUILD, CAP, ROOT, SHIFT, run

OVEN = ROOT / "examples" / "simulated_oven.csv"
CPU = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""


def python(code):
    path = os.pathsep.join([str(BUILD / "python"), str(Path(__file__).parent)])
    environment = {**os.environ, "PYTHONPATH": path}
    return subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)


def cost():
    """Of one design, on which the command and the module agree to the bit."""
    job = {"state": "temp", "input": "heater", "samples": 50, "pool": 0, "validate": 100}
    done = run("design", OVEN, *(f"--{key}={value}" for key, value in job.items()), "--json")
    found = json.loads(done.stdout)["cost"]["mean"]
    assert (
        float(python(f"import bayeslqr; print(bayeslqr.design('{OVEN}', **{job}).cost.mean)").stdout) == found
    )
    return found


@pytest.mark.skipif(" avx2 " not in CPU, reason="the processor has no AVX2")
def test_a_cap_changes_only_the_rounding(monkeypatch):
    monkeypatch.setenv(CAP, "avx2")
    fused = cost()
    monkeypatch.setenv(CAP, "scalar")
    assert fused != cost() == pytest.approx(fused, rel=1e-6)


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv(CAP, "avx9")
    command, module = run("simulate", "pendulum"), python("import bayeslqr")
    assert (command.returncode, module.returncode) == (2, 1)
    for done in (command, module):
        assert re.search(f"{CAP}: there is no instruction set 'avx9' here. Use one of .*scalar", done.stderr)


def test_a_shift_reaches_the_library_and_numpy(monkeypatch):
    def drawn(shift):
        monkeypatch.setenv(SHIFT, shift)
        code = "import seeds, numpy; print(*(numpy.random.default_rng(seed).random() for seed in (0, 1)))"
        return cost(), *map(float, python(code).stdout.split())

    unshifted = drawn("0")
    assert unshifted[1] == np.random.Generator(np.random.PCG64(0)).random()
    assert len({*unshifted, *drawn("1")}) == 6


def test_no_test_has_random_numbers_that_a_shift_would_miss():
    others = r"np\.random\.(?!default_rng|Generator\b)|^(import|from) random\b"
    others += r"|#include <random>|\bs?rand\(|(::R|setR)andom\("
    paths = [*ROOT.glob("tests/python/*.py"), *ROOT.glob("tests/cpp/**/*pp"), ROOT / "bench/plants.py"]
    found = {
        path.name
        for path in [*paths, ROOT / "bench/processes.py"]
        if re.search(others, path.read_text(), re.M)
    }
    assert found == {"seeds.py", "test_variants.py"}
