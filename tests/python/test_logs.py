"""Logs as NumPy, SciPy and pandas write them, through the command."""

import json
import subprocess

import numpy as np
import pandas as pd
import pytest
import scipy.io
from command import PROGRAM

RANDOM = np.random.default_rng(0)
X, U, T = RANDOM.integers(-999, 999, (40, 2)) / 8, RANDOM.integers(-99, 99, 40), np.arange(40) / 100
FRAME = pd.DataFrame({"t": T, "x1": X[:, 0], "x2": X[:, 1], "u": U})
STAMPS = np.datetime64("2024-02-29T23:59:59.8") + np.arange(40) * np.timedelta64(10, "ms")
THETA = np.linalg.lstsq(np.column_stack([X, U])[:-1], X[1:], rcond=None)[0].T


def identify(path, *flags, piped=False):
    options = ["--lags", "1", "--offset", "off", "--samples", "1", "--json"]
    command = [PROGRAM, "identify", "-" if piped else path, *flags, *options]
    return subprocess.run(command, input=path.read_bytes() if piped else None, capture_output=True)


def assert_clean_fit(done):
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert (result["dt"], result["model"]["transitions"]) == (0.01, 39)
    np.testing.assert_allclose(np.hstack([result["model"]["A"], result["model"]["B"]]), THETA, rtol=1e-9)


def assert_refused(done, *words):
    assert done.returncode == 2
    assert [word for word in words if word not in done.stderr.decode()] == [], done.stderr


WRITERS = {
    "index.csv": FRAME.to_csv,
    "german.csv": lambda path: FRAME.to_csv(path, sep=";", decimal=",", encoding="utf-8-sig"),
    "unicode.txt": lambda path: FRAME.to_csv(path, sep="\t", encoding="utf-16", lineterminator="\r\n"),
    "dates.csv": lambda path: FRAME.assign(t=STAMPS).to_csv(path, index=False),
    "durations.csv": lambda path: FRAME.assign(t=STAMPS - STAMPS[0]).to_csv(path, index=False),
    "aligned.txt": lambda path: path.write_text(FRAME.to_string(index=False)),
    "savetxt.txt": lambda path: np.savetxt(path, FRAME, header="t x1 x2 u"),
    "plain.npz": lambda path: np.savez(path, x=X, u=U, t=T, notes=np.array([{}])),
    "wide.npz": lambda path: np.savez_compressed(path, x=X.T.astype(">f4"), u=U[:-1], time=STAMPS),
    "columns.npz": lambda path: np.savez(path, **{name: FRAME[name] for name in FRAME}),
    "version4.mat": lambda path: scipy.io.savemat(path, {"x": X, "u": U * 1.0, "t": T}, format="4"),
    "version5.mat": lambda path: scipy.io.savemat(path, {"x": X.T[:, None], "u": U, "tout": T, "by": "me"}),
    "version7.mat": lambda path: scipy.io.savemat(path, {"x": X, "u": U, "t": T}, do_compression=True),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_kind_of_file_gives_the_least_squares_fit(name, tmp_path):
    WRITERS[name](tmp_path / name)
    assert_clean_fit(identify(tmp_path / name))


@pytest.mark.parametrize("name", ["unicode.txt", "wide.npz", "version7.mat"])
def test_standard_input(name, tmp_path):
    WRITERS[name](tmp_path / name)
    assert_clean_fit(identify(tmp_path / name, piped=True))


def test_simulink_structs(tmp_path):
    signals = np.array([(X, "states"), (U, "input")], dtype=[("values", object), ("label", object)])
    path = tmp_path / "run.mat"
    scipy.io.savemat(path, {"out": {"time": T, "signals": signals}, "t": np.arange(5)})
    assert_clean_fit(identify(path, "--state", "out.signals(1).values", "--input", "out.signals(2).values"))
    assert_refused(identify(path, "--state", "out"), "out.signals(2).values", "label (text)")


def test_record_arrays(tmp_path):
    np.savez(tmp_path / "run.npz", log=FRAME.to_records(index=False))
    assert_clean_fit(identify(tmp_path / "run.npz", "--state", "log.x1,log.x2", "--input", "log.u"))


def test_arrays_that_cannot_be_used(tmp_path):
    path = tmp_path / "run.npz"
    np.savez(path, x=X, u=U[:30], z=X * 1j, cube=np.zeros((3, 4, 5)))
    assert_refused(identify(path), "'u' has 30 samples", "'x' has 40")
    assert_refused(identify(path, "--state", "z"), "z (not real numbers)", "cube (more than two dimensions")


@pytest.mark.parametrize("name", ["plain.npz", "version7.mat"])
def test_damaged_files_are_refused(name, tmp_path):
    path = tmp_path / name
    WRITERS[name](path)
    whole = path.read_bytes()
    for damaged in (whole[:-30], whole[:250] + bytes([whole[250] ^ 1]) + whole[251:]):
        path.write_bytes(damaged)
        assert_refused(identify(path), name, "damaged")
