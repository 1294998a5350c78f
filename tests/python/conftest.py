"""Fixtures for tests on simulated logs."""

import numpy as np
import pytest
import seeds  # noqa: F401 (it shifts numpy's seeds)
from command import result, timed_log


@pytest.fixture(params=range(2))
def random(request):
    return np.random.default_rng(request.param)


@pytest.fixture
def design(tmp_path):
    def from_logs(logs, dt, *flags, command="design"):
        paths = [timed_log(tmp_path / f"{i}.csv", y, u, dt) for i, (y, u) in enumerate(logs)]
        return result(command, *paths, *flags, "-o", tmp_path / "design.json")

    return from_logs
