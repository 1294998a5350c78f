"""Designs from the logs of four real rigs, each judged on two models of it. Needs BAYESLQR_TEST_DATA."""

import json
import os
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from measure import COMMAND
from plants import Array, Law, Plant, as_csv

# The cutoff of a static gain's rate, or 0 for none, and the time over which an integral may build up.
RIGS = {"emps": (500, 0.2), "tanks": (0.1, 200), "silverbox": (1000, 0.02), "buck": (0, 1e-3)}
CIRCLE = np.exp(1j * np.geomspace(1e-4, np.pi, 700))


def load(rig: str) -> tuple[Array, list[Plant]]:
    """Rows of y and u, and the judges."""
    folder = Path(os.environ["BAYESLQR_TEST_DATA"]) / "rigs" / rig
    judges = []
    for judge in json.loads((folder / "judges.json").read_text()):
        A, B, C = (np.array(judge[key]) for key in "ABC")
        judges.append(Plant(A, B, C, B, judge["dt"]))
    return np.loadtxt(folder / "log.csv", delimiter=",", skiprows=1), judges


def jobs(rig: str, log: Array) -> Iterator[tuple[Array, list[str]]]:
    """From gentle to bold on the whole log, and then on each quarter."""
    (cutoff, time), (y, u) = RIGS[rig], log.std(axis=0)

    def flags(kind: str, integral: bool, boldness: float) -> list[str]:
        rate = kind == "static" and cutoff > 0
        sizes = np.array([y, 10 * y / time, y * time])[[True, rate, integral]] / boldness
        chosen = ["--controller", kind, "--max-state", ",".join(f"{size:.3g}" for size in sizes)]
        chosen += ["--max-input", f"{u:.3g}"] + ["--integral", "x1"] * integral
        return chosen + ["--rate", "x1", "--rate-cutoff", str(cutoff)] * rate

    for kind in ("static", "dynamic"):
        for integral in (False, True):
            boldest = (100,) if kind == "dynamic" or not integral else ()
            yield from ((log, flags(kind, integral, boldness)) for boldness in (1, 10, *boldest))
    for quarter in log[: len(log) // 4 * 4].reshape(4, -1, 2):
        for choice in (("static", True, 10), ("dynamic", False, 1), ("dynamic", False, 10)):
            yield quarter, flags(*choice)


def result_on(log: Array, dt: float, command: str, flags: list[str]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        path.write_text(as_csv(log[:, :1], log[:, 1:], dt))
        done = subprocess.run([COMMAND, command, path, "--json", *flags], capture_output=True, check=False)
    return json.loads(done.stdout)


def sensitivity_peak(judge: Plant, law: Law | None) -> float:
    def response(A: Array, B: Array, C: Array) -> Any:
        return C @ np.linalg.solve(CIRCLE[:, None, None] * np.eye(len(A)) - A, B[None].astype(complex))

    if law is None or judge.radius(law) >= 1:
        return np.inf
    return float(np.abs(1 / (1 - (response(*law[:3]) + law.D) * response(judge.A, judge.B, judge.C))).max())


def tally(rig: str, which: slice = slice(None)) -> Counter[str]:
    log, judges = load(rig)
    counts: Counter[str] = Counter()
    for part, flags in list(jobs(rig, log))[which]:
        design = result_on(part, judges[0].dt, "design", flags)
        peaks = [sensitivity_peak(judge, Law.of(design)) for judge in judges]
        ok = design["status"] == "ok"
        counts.update(
            {
                "designs": 1,
                "ok": int(ok),
                "wrongly ok": int(ok and min(peaks) == np.inf),
                "false alarms": int(not ok and max(peaks) < 2),
            }
        )
    return counts


if __name__ == "__main__":
    for name in RIGS if os.environ.get("BAYESLQR_TEST_DATA") else ():
        print(name, dict(tally(name)), flush=True)
