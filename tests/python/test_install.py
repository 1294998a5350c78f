"""What users install, tried outside the checkout. BAYESLQR_TEST_FROM_SCRATCH=1 compiles everything anew."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import hdf5storage
import numpy as np
import pytest
import scipy.io
from command import BUILD, PROGRAM, ROOT

FROM_SCRATCH = os.environ.get("BAYESLQR_TEST_FROM_SCRATCH") == "1"

MAIN_JOB = """
import json, pathlib, numpy, bayeslqr
log = numpy.loadtxt("simulated_0001.csv", delimiter=",", skiprows=1)
K = bayeslqr.design(log[:, :3], log[:, 3:], Q=1, R=10).K
assert (bayeslqr.design("log.mat", R=10).K == K).all()
assert (bayeslqr.design("hdf5.mat", R=10).K == K).all()
maps = pathlib.Path("/proc/self/maps").read_text().splitlines()
print(json.dumps({"K": K.tolist(), "file": bayeslqr.__file__, "loaded": [line.split()[-1] for line in maps]}))
"""
# The developers' build loads HDF5 from the system, where a real wheel's build links it.
OUR_DEPENDENCIES = re.compile(rf"/lib(tbb|hwy|fmt|zip{'|hdf5' if FROM_SCRATCH else ''})[^/]*\.so")


def run(*command, cwd=None):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def gain_from_command(command, folder):
    plant = {"A": [[0.9, 0.2, 0], [-0.1, 0.8, 0.1], [0.1, 0, 0.7]], "B": [[1, 0], [0.3, 1], [0, 0.5]]}
    (folder / "plant.json").write_text(json.dumps({"models": [plant]}))
    run(command, "simulate", folder / "plant.json", "--steps", "300", "-o", folder)
    return json.loads(run(command, "design", folder / "simulated_0001.csv", "--r", "10", "--json"))["K"]


def install_and_design(requirement, folder):
    run(sys.executable, "-m", "venv", "--without-pip", folder / "venv")
    python = folder / "venv/bin/python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", requirement, cwd=folder)
    installed = sorted(
        path.name.split("-")[0] for path in folder.glob("venv/lib/*/site-packages/*.dist-info")
    )
    assert installed == ["bayeslqr", "numpy"]
    K = gain_from_command(folder / "venv/bin/bayeslqr", folder)
    log = np.loadtxt(folder / "simulated_0001.csv", delimiter=",", skiprows=1)
    scipy.io.savemat(folder / "log.mat", {"x": log[:, :3], "u": log[:, 3:]})
    hdf5storage.savemat(str(folder / "hdf5.mat"), {"x": log[:, :3], "u": log[:, 3:]})
    result = json.loads(run(python, "-c", MAIN_JOB, cwd=folder))
    assert result["K"] == K == gain_from_command(PROGRAM, folder)
    assert Path(result["file"]).is_relative_to(folder)
    assert Path(result["file"]).with_name("py.typed").exists()
    return result


def test_the_wheel_runs_the_main_job_on_its_own_libraries(tmp_path):
    prebuilt = ["-Ccmake.source-dir=tests/wheel", f"-Ccmake.define.PREBUILT={ROOT / 'build'}"]
    script = [ROOT / "scripts/wheel.sh", tmp_path]
    run(*(script if FROM_SCRATCH else ["env", "SYSTEM_LIBRARIES=1", *script, *prebuilt]))
    (wheel,) = tmp_path.glob("bayeslqr-*manylinux*.whl")
    with zipfile.ZipFile(wheel) as archive:
        files = {Path(name).name: name for name in archive.namelist()}
        notices, metadata = (archive.read(files[name]).decode() for name in ("NOTICES.txt", "METADATA"))
    for name in "Eigen", "Mozilla Public License", "oneTBB", "libzip", "HDF", "nanobind", "robin-map":
        assert name in notices
    assert re.search(r"^License-Expression: .*MIT AND MPL-2.0", metadata, re.MULTILINE)
    if FROM_SCRATCH:
        carried = {name.split("-")[0] for name in files if re.match(r"lib.*\.so", name)}
        assert carried - {"libexpat"} == {"libfmt", "libhdf5", "libhwy", "libtbb", "libzip"}
    by_module = install_and_design(wheel, tmp_path)["loaded"]
    (command,) = tmp_path.glob("venv/lib/*/site-packages/bayeslqr.scripts/bayeslqr")
    for loaded in (by_module, re.findall(r"=> (\S+)", run("ldd", command))):
        libraries = [Path(path) for path in loaded if OUR_DEPENDENCIES.search(path)]
        assert libraries
        assert [path for path in libraries if not path.is_relative_to(tmp_path)] == []


@pytest.mark.skipif(not FROM_SCRATCH, reason="it compiles the library again: run make test-install")
def test_pip_installs_from_git(tmp_path):
    install_and_design(f"git+{ROOT.as_uri()}", tmp_path)


def test_another_project_builds_against_the_installed_library(tmp_path):
    run("cmake", "--install", BUILD, "--prefix", tmp_path / "staged")
    prefix = (tmp_path / "staged").rename(tmp_path / "moved")
    assert not any(str(ROOT) in file.read_text() for file in prefix.rglob("*.cmake"))

    # The example project, and the program that the manual shows.
    source = shutil.copytree(ROOT / "examples/cpp", tmp_path / "source")
    blocks = dict(re.findall(r"```(cmake|cpp)\n(.*?)```", (ROOT / "docs/cpp.md").read_text(), re.DOTALL))
    (source / "manual.cpp").write_text(blocks["cpp"])
    with (source / "CMakeLists.txt").open("a") as lists:
        lists.write("add_executable(my_program manual.cpp)\n" + blocks["cmake"])
    build = tmp_path / "build"
    run(
        "cmake",
        "-GNinja",
        "-S",
        source,
        "-B",
        build,
        f"-DCMAKE_PREFIX_PATH={prefix}",
        "-DCMAKE_CXX_FLAGS=-march=native",
    )
    run("cmake", "--build", build, "-j", "1")

    expected = gain_from_command(prefix / "bin/bayeslqr", tmp_path)
    status, *rows = run(build / "first_gain", tmp_path / "simulated_0001.csv").splitlines()
    assert status == "ok"
    np.testing.assert_allclose(np.loadtxt(rows), expected, rtol=1e-5)
    assert float(run(build / "my_program").splitlines()[-1]) < 0
