"""Cascades from one simulated log, beside SIMC on one loop after the other, and the best such cascade."""

import json
import tempfile
from pathlib import Path

from cascades import jacketed, least_error, measures, of_design, one_after_the_other, shaft
from measure import COMMAND, process, report
from plants import as_csv

SEEDS = 100, 101, 102  # which no test uses
JOBS = {
    "reactor": (jacketed(), 1500, "--cascade pi,pi", 0.5),
    "quick reactor": (jacketed((5, 30, 120, 15)), 1500, "--cascade pi,pi", 0.5),
    "drive": (shaft(), 5000, "--cascade p,pi --notch 1", 0.02),
}

if __name__ == "__main__":
    times = []
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log.csv"
        for name, (machine, rows, flags, noise) in JOBS.items():
            G, found = machine.response(), []
            for seed in SEEDS:
                y, u = machine.log(seed, rows)
                log.write_text(as_csv(y, u[:, None], machine.dt))
                job = COMMAND, "design", log, "--json", "--max-input-noise", noise
                ours = process(*job, *flags.split())
                times.append(ours.seconds / process(*job, "--controller", "pid").seconds)
                found.append(measures(machine, G, of_design(json.loads(ours.output))))
            least = least_error(machine, json.loads(ours.output), noise)
            label = f"{name}: a peak of at most {max(each.peak for each in found):.2f}, error over the best"
            report(label, [each.error / least for each in found])
            if "notch" not in flags:
                peak, _, error = measures(machine, G, one_after_the_other(machine))
                print(f"{name}, SIMC: a peak of {peak:.2f}, error over the best: {error / least:.3g}x")
    report("A cascade's command, over a single PID's", times)
