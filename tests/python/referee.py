"""An independent judge of gains for the real pendulum: a 40-lag ARX model, fitted to its other runs.

Run as a script, with bench/ on PYTHONPATH, it prints the table of docs/benchmarks.md.
"""

import sys
from collections import Counter

import numpy as np
from command import QUBE_FLAGS, codes, qube_runs, result, spectral_radius
from plants import Law

LAGS = 40
DT = 0.002
CUTOFF = 50
WINDOW_STARTS = [2100 + 290 * k for k in range(17)]
WINDOW_ROWS = 1000
ANGLES_ALONE = ["--state", "theta,alpha", "--input", "plant_input", "--controller", "dynamic"]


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

    def radius(self, law):
        """Of the loop whose state is [angles and their past; past inputs; the law's own]."""
        states = np.eye(3 * LAGS - 1 + len(law.A))
        angles, past_inputs, own = np.vsplit(states, [2 * LAGS, 3 * LAGS - 1])
        inputs = np.vstack([law.D @ angles[:2] + law.C @ own, past_inputs])
        following = self.theta @ np.vstack([angles, inputs])
        return spectral_radius(
            np.vstack([following, angles[:-2], inputs[:-1], law.A @ own + law.B @ angles[:2]])
        )


def with_rates(K):
    """A gain on the angles and their rates. Each rate is W / (1 + W dt) times an angle less its lag."""
    on_angles, on_rates = np.hsplit(np.atleast_2d(K), 2)
    pole = 1 / (1 + CUTOFF * DT)
    return Law(
        pole * np.eye(2),
        (1 - pole) * np.eye(2),
        CUTOFF * pole * on_rates,
        -on_angles - CUTOFF * pole * on_rates,
    )


def judged_windows(run, flags, starts):
    """Each two-second window's design, and whether the other runs' referee finds it and its rival stable."""
    referee = Referee([other for other in qube_runs() if other != run])

    def stable(design):
        law = design and (with_rates(design["K"]) if design["K"] else Law.of(design))
        return bool(law) and referee.radius(law) < 1

    for start in starts:
        cut = ["--from", (start - 0.5) * DT, "--to", (start + WINDOW_ROWS - 0.5) * DT]
        design = result("design", run, *cut, *flags)
        yield design, stable(design), stable(design["centre"])


def tally(*flags, starts=WINDOW_STARTS):
    counts = Counter()
    for run in qube_runs():
        for design, stable, rival_stable in judged_windows(run, flags, starts):
            ok = design["status"] == "ok"
            counts.update(
                {
                    "windows": 1,
                    "stable": int(stable),
                    "rival stable": int(rival_stable),
                    "ok": int(ok),
                    "ok but unstable": int(ok and not stable),
                }
            )
            counts.update(codes(design))
    return counts


if __name__ == "__main__":
    for flags in (QUBE_FLAGS, ANGLES_ALONE, [*QUBE_FLAGS, "--lags", 1, "--offset", "off"]):
        print(*flags, dict(tally(*flags, *sys.argv[1:])))
