"""An independent judge of gains for the real pendulum: a 40-lag ARX model, fitted to its other runs.

Run as a script, it prints the table of docs/benchmarks.md.
"""

import sys
from collections import Counter

import numpy as np
from command import QUBE_FLAGS, codes, qube_runs, result, spectral_radius

LAGS = 40
DT = 0.002
CUTOFF = 50
WINDOW_STARTS = [2100 + 290 * k for k in range(17)]
WINDOW_ROWS = 1000


class Referee:
    def __init__(self, paths):
        regressors, targets = [], []
        for path in paths:
            log = np.loadtxt(path, delimiter=",", skiprows=1)[500:]
            y, u = log[:, 3:5], log[:, 7:8]
            past = [signal[LAGS - 1 - age : -1 - age] for signal in (y, u) for age in range(LAGS)]
            regressors.append(np.hstack(past))
            targets.append(y[LAGS:])
        self.theta = np.linalg.lstsq(np.vstack(regressors), np.vstack(targets), rcond=None)[0].T

    def radius(self, K):
        """Of the loop whose state is [angles and their past; past inputs; rates]."""
        size = 3 * LAGS + 1
        states = np.eye(size)
        angles, past_inputs, rates = states[: 2 * LAGS], states[2 * LAGS : -2], states[-2:]
        inputs = np.vstack([-np.atleast_2d(K) @ np.vstack([angles[:2], rates]), past_inputs])
        following = self.theta @ np.vstack([angles, inputs])
        next_rates = (rates + CUTOFF * (following - angles[:2])) / (1 + CUTOFF * DT)
        return spectral_radius(np.vstack([following, angles[:-2], inputs[:-1], next_rates]))


def judged_windows(run, *flags, starts=WINDOW_STARTS):
    """Each two-second window's design, and whether the referee of the other runs finds its gain stable."""
    referee = Referee([other for other in qube_runs() if other != run])
    for start in starts:
        cut = ["--from", (start - 0.5) * DT, "--to", (start + WINDOW_ROWS - 0.5) * DT]
        design = result("design", run, *QUBE_FLAGS, *cut, *flags)
        yield design, design["K"] is not None and referee.radius(design["K"]) < 1


def tally(*flags):
    counts = Counter()
    for run in qube_runs():
        for design, stable in judged_windows(run, *flags):
            ok = design["status"] == "ok"
            counts.update(
                {
                    "windows": 1,
                    "stable": int(stable),
                    "ok": int(ok),
                    "ok but unstable": int(ok and not stable),
                }
            )
            counts.update(codes(design))
    return counts


if __name__ == "__main__":
    plain = ["--lags", 1, "--offset", "off"]
    for flags in ([], plain, [*plain, "--method", "nominal"]):
        print(" ".join(map(str, flags)) or "defaults", dict(tally(*flags, *sys.argv[1:])))
