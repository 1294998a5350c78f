"""The simulator on one thread, against the same loop in batched numpy. The plants are simulated."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import json
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from measure import BUILD, process, report, require_same, spread
from numpy.typing import NDArray
from plants import as_csv, trial

Array = NDArray[np.float64]


def peak_errors(loop: dict[str, Any]) -> tuple[Array, float]:
    """Each draw's peak error after a unit load, and the seconds that took. A column holds a draw."""
    part = {
        name: np.reshape(entry["by_column"], entry["shape"], order="F")
        for name, entry in loop.items()
        if isinstance(entry, dict)
    }
    thetas, (per_state, per_input) = np.ascontiguousarray(part["thetas"]), part["scale"][:, 0]
    law = np.block(
        [[part["controller_A"], part["controller_B"]], [part["controller_C"], part["controller_D"]]]
    )
    to_regressors = np.hstack([part["memory_C"], part["memory_D"]])
    advance = np.hstack([part["memory_A"], part["memory_B"], part["injection"]])
    plant, own = (np.zeros((matrix.shape[1], thetas.shape[1])) for matrix in (advance, law))
    peaks = np.zeros(thetas.shape[1])
    start = time.perf_counter()
    for _ in range(round(loop["steps"])):
        own[-1] = per_state * plant[0]
        np.maximum(peaks, np.abs(own[-1]), out=peaks)
        own = law @ own
        plant[-2] = (own[-1].clip(-10, 10) + 1) / per_input
        plant[-1] = np.einsum("ij,ij->j", thetas, to_regressors @ plant[:-1])
        plant[:-2] = advance @ plant
    return peaks, time.perf_counter() - start


def fma_peak(folder: Path) -> float:
    """One core's flops in a second."""
    np.zeros(16).tofile(folder / "loop")
    return float(process(BUILD / "bench" / "bench_kernel", folder / "loop", 4, "best").output.split()[3])


def compare(kind: str, folder: Path) -> None:
    case = trial(kind, "usual", 100)
    log = folder / "log.csv"
    log.write_text(as_csv(case.y, case.u, case.plant.dt))
    ratios, shares = [], []
    for _ in range(3):
        loop = json.loads(process(BUILD / "bench" / "bench_simulator", log).output)
        peaks, seconds = peak_errors(loop)
        require_same(np.mean(loop["peaks"]["by_column"]), peaks.mean(), 0.01)
        ratios.append(seconds / loop["seconds"])
        flops = 2 * loop["multiply_adds"] * loop["steps"] * len(peaks) / loop["seconds"]
        shares.append(100 * flops / fma_peak(folder))
    size = loop["memory_A"]["shape"][0]
    report(f"{kind}, {size} states, {spread(shares, '%')} of the peak, times faster than numpy", ratios)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name in "heater", "servo", "belt-drive":
            compare(name, Path(scratch))
