"""Designs on a fitted plant, with verdicts, beside the N4SID and Riccati calls. The logs are simulated."""

import contextlib
import time
import warnings
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import bayeslqr
import numpy as np
from measure import report, seconds
from n4sid_lqg import controller
from numpy.typing import NDArray
from plants import KINDS, Trial, trial

SEED = 100  # which no test uses
SETTINGS = 1.8, 1.5, 1.6  # as a slider might ask for them


def peer_calls(y: NDArray[np.float64], u: NDArray[np.float64], order: int, q: float) -> None:
    with contextlib.suppress(ArithmeticError, ValueError):  # a Riccati equation of its fit has no solution
        controller(y, u, order, q)


def seconds_alone(work: Callable[[], object]) -> float:
    time.sleep(0.2)  # the other side's threads spin for a while, and would take a core from this one
    return seconds(work)


def compare(label: str, options: Callable[[Trial], dict[str, Any]]) -> None:
    ratios, times, statuses = [], [], []
    for kind in KINDS:
        case = trial(kind, "usual", SEED)
        plant = bayeslqr.fit(case.y, case.u, dt=case.plant.dt)
        design = partial(plant.design, **options(case))
        calls = partial(peer_calls, case.y, case.u, len(case.plant.A), case.plant.q)
        statuses.append(design(max_sensitivity=2).status)
        pairs = [
            (seconds_alone(partial(design, max_sensitivity=peak)), seconds_alone(calls)) for peak in SETTINGS
        ]
        ratios.append(median(ours / theirs for ours, theirs in pairs))
        times.append(median(ours for ours, _ in pairs))
    report(
        f"{label}: {statuses.count('ok')} of {len(KINDS)} ok, {median(times):.3f} s, over the peer's calls",
        ratios,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    compare("A PID", lambda _: {"controller": "pid"})
    compare("A dynamic controller within a margin", lambda case: {"controller": "dynamic", "Q": case.plant.q})
