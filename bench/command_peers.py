"""The whole command on a real 10,000-row pendulum log, against a Python script of least squares and LQR."""

import json
import os
import sys
from pathlib import Path

from measure import COMMAND, REPEATS, process, report, require_same

FLAGS = ["--state=theta,alpha", "--rate=theta,alpha", "--rate-cutoff=50", "--input=plant_input", "--from=1"]


def run() -> None:
    logs = sorted(Path(os.environ.get("BAYESLQR_TEST_DATA", "."), "qube").glob("*.csv"))
    if not logs:
        print("Skipped: BAYESLQR_TEST_DATA has no qube logs.")
        return
    script = [sys.executable, Path(__file__).with_name("plain_lqr.py"), logs[0]]
    plain = json.loads(
        process(COMMAND, "design", logs[0], *FLAGS, "--json", "--lags", 1, "--offset", "off").output
    )
    for ours, theirs in zip(
        plain["least_squares"]["K"][0], json.loads(process(*script).output)[0], strict=False
    ):
        require_same(ours, theirs, 1e-6)
    for label, flags in (("--lags 1", ["--lags", "1"]), ("every default", [])):
        pairs = [
            (process(*script), process(COMMAND, "design", logs[0], *FLAGS, *flags)) for _ in range(REPEATS)
        ]
        report(
            f"{label} in {pairs[0][1].seconds:.3f} s, against the script",
            [a.seconds / b.seconds for a, b in pairs],
        )


if __name__ == "__main__":
    run()
