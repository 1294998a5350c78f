"""How often a cure's own command turns a log that is too short into an ok design, on simulated plants."""

import json
import shlex
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
from measure import COMMAND, process
from plants import KINDS, Law, as_csv, trial

SEEDS = range(100, 102)  # none that the tests use
ROWS = 20, 40


def follow_cure(folder: Path, kind: str, controller: str, rows: int, seed: int) -> str:
    """What came of it."""
    case = trial(kind, "noisy", seed)
    plant, (first, second, signal) = (
        case.plant,
        (folder / f"{name}.csv" for name in ("first", "second", "signal")),
    )
    first.write_text(as_csv(case.y[:rows], case.u[:rows], plant.dt))
    flags = ["--json", *case.flags[controller]]
    before = json.loads(process(COMMAND, "design", first, *flags).output)
    if before["status"] == "ok" or before["next_log"] is None:
        return "ok at first" if before["status"] == "ok" else "no data asked for"
    process(COMMAND, *shlex.split(before["next_log"]["command"])[1:-1], signal)
    push = np.loadtxt(signal, delimiter=",", skiprows=1)[:, 1:]
    second.write_text(as_csv(*plant.run(push, np.random.default_rng(seed), plant.rough_law()), plant.dt))
    after = json.loads(process(COMMAND, "design", first, second, *flags).output)
    if after["status"] != "ok":
        return "not cured"
    return "cured" if plant.radius(Law.of(after)) < 1 else "ok but unstable"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for controller in "static", "dynamic":
            outcomes = Counter(
                follow_cure(Path(name), kind, controller, rows, seed)
                for kind, rows, seed in product(KINDS, ROWS, SEEDS)
            )
            print(controller, dict(outcomes.most_common()))
