"""Simulated heaters from cold, beside their firmware's autotune, and predictions beside real rigs' moves."""

import json
import os
import tempfile
from pathlib import Path

import numpy as np
from measure import COMMAND, process, report
from plants import as_csv
from printers import HEATERS, autotuned, from_cold, relay_log, sensitivity_peak

SEEDS = 100, 101, 102  # which no test uses
# The log, the PI that ran, its move and its limits. Then what the rig did.
RIGS = [
    ("heater_prbs_a259131", "13.91,3.1953", "50,60", 0, 100, "1.9% over, in 3.76 s"),
    ("motor_prbs_c61a33f", "0.00092426,0.054062", "0,400", -5, 5, "3.4% over, in 0.154 s"),
    ("motor_prbs_cae1bea", "0.0015746,0.1104", "0,400", -5, 5, "29.1% over, in 0.076 s"),
    ("heater_prbs_2f4825f", "43.983,27.15", "50,60", 0, 100, "a swing every 6.36 s"),
]


def beside_autotune(log: Path, firmware: str) -> list[float]:
    """Returns each command's time over that of a PID's without a firmware or a move."""
    times = []
    for name, heater in HEATERS.items():
        tunings = []
        for seed in SEEDS:
            rows = relay_log(heater, seed)
            log.write_text(as_csv(rows[:, :1], rows[:, 1:], 1))
            job = COMMAND, "design", log, "--json", "--setpoint", heater.target
            ours = process(*job, "--for", firmware + "-bed" * (name == "bed"))
            times.append(ours.seconds / process(*job, "--controller", "pid").seconds)
            tunings.append(json.loads(ours.output)["pid"][0]["settings"])
        for who, own in ("bayeslqr", tunings), ("its autotune", [autotuned(heater, firmware)]):
            over, time, error = np.median([from_cold(heater, firmware, each) for each in own], 0)
            peak = max(sensitivity_peak(heater, firmware, each) for each in own)
            figures = f"over by {over:.1f}, in {time:.0f} s, error {error:.0f}, peak {peak:.2f}"
            print(f"{firmware}, {name}, {who}: {figures}")
    return times


def beside_rigs(folder: Path) -> None:
    for name, gains, move, low, high, measured in RIGS:
        flags = f"--pid {gains} --setpoint-weight 0 --move {move} --input-min {low} --input-max {high}"
        job = COMMAND, "verify", folder / f"{name}.csv", "--state", "y", "--input", "u", "--json"
        found = json.loads(process(*job, *flags.split()).output)["move"]
        predicted = f"{found['overshoot']:.1%} over, in {found['rise_time']:.3g} s"
        if found["cycle_period"]:
            predicted = f"a swing every {found['cycle_period']:.3g} s"
        print(f"{name}: predicted {predicted}, and the rig had {measured}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        ratios = [t for name in ("klipper", "marlin") for t in beside_autotune(Path(scratch) / "a.csv", name)]
    report("The command with a firmware and a move, over a PID's without", ratios)
    if data := os.environ.get("BAYESLQR_TEST_DATA"):
        beside_rigs(Path(data) / "hardware")
    else:
        print("The real rigs are skipped, since BAYESLQR_TEST_DATA is not set.")
