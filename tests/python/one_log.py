"""One small log, for the tests that save it in each format."""

import json
import subprocess

import numpy as np
import pandas as pd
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
    result = fit_of(done)
    assert (result["dt"], result["model"]["transitions"]) == (0.01, 39)
    np.testing.assert_allclose(np.hstack([result["model"]["A"], result["model"]["B"]]), THETA, rtol=1e-9)


def assert_refused(done, *words):
    assert done.returncode == 2
    assert [word for word in words if word not in done.stderr.decode()] == [], done.stderr


def fit_of(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
