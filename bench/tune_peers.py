"""Designs on a fitted plant, with their verdicts, beside the N4SID and Riccati calls. The logs are simulated."""

import contextlib
import warnings
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import bayeslqr
from measure import report, seconds
from n4sid_lqg import controller
from plants import KINDS, Trial, trial

SEED = 100  # which no test uses
SETTINGS = 1.8, 1.5, 1.6  # as a slider might ask for them


def peer_calls(case: Trial) -> None:
    with contextlib.suppress(ArithmeticError, ValueError):  # a Riccati equation of its fit has no solution
        controller(case.y, case.u, len(case.plant.A), case.plant.q)


def compare(label: str, options: Callable[[Trial], dict[str, Any]]) -> None:
    ratios, times, statuses = [], [], []
    for kind in KINDS:
        case = trial(kind, "usual", SEED)
        plant = bayeslqr.fit(case.y, case.u, dt=case.plant.dt)
        design = partial(plant.design, **options(case))
        statuses.append(design(max_sensitivity=2).status)
        pairs = [(seconds(partial(design, max_sensitivity=peak)), seconds(partial(peer_calls, case))) for peak in SETTINGS]
        ratios.append(median(ours / theirs for ours, theirs in pairs))
        times.append(median(ours for ours, _ in pairs))
    report(f"{label}: {statuses.count('ok')} of {len(KINDS)} ok, in a median of {median(times):.3f} s, over the peer's calls", ratios)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    compare("A PID", lambda _: {"controller": "pid"})
    compare("A dynamic controller within a margin", lambda case: {"controller": "dynamic", "Q": case.plant.q})
