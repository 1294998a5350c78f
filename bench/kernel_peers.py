"""The Lyapunov kernel on one thread, against SciPy and SLICOT and against the core's peak."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import slycot
from measure import BUILD, process, require_same, seconds, spread
from scipy.linalg import solve_discrete_lyapunov

MODELS = 512
RADIUS = (
    0.9  # typical of the benchmark's closed loops; doubling takes one more step each time 1 - RADIUS halves
)


def by_scipy(F: Any, identity: Any) -> Any:
    return solve_discrete_lyapunov(F.T, identity)


def by_slicot(F: Any, identity: Any) -> Any:
    _, _, X, scale, *_ = slycot.sb03md57(F, C=-identity, dico="D")
    return X / scale


def peer_seconds(solve: Callable[[Any, Any], Any], loops: Any, mean_trace: float) -> float:
    identity = np.eye(loops.shape[1])
    solutions: list[Any] = []
    taken = seconds(lambda: solutions.extend(solve(F, identity) for F in loops))
    require_same(mean_trace, np.mean([np.trace(X) for X in solutions]), 1e-10)
    return taken / len(loops)


def compare(file: Path, n: int, dispatch: str) -> str:
    loops = np.random.default_rng(n).normal(size=(MODELS, n, n))
    loops *= RADIUS / np.abs(np.linalg.eigvals(loops)).max(axis=1)[:, None, None]
    loops.tofile(file)
    over_scipy, over_best, of_peak = [], [], []
    for _ in range(3):
        target, *figures = process(BUILD / "bench" / "bench_kernel", file, n, dispatch).output.split()
        ours, flops, peak, mean_trace = map(float, figures)
        scipy, slicot = (peer_seconds(solve, loops, mean_trace) for solve in (by_scipy, by_slicot))
        over_scipy.append(scipy / ours)
        over_best.append(min(scipy, slicot) / ours)
        of_peak.append(100 * flops / peak)
    print(
        f"{target} n = {n}: {1e6 * ours:.2f} us; SciPy {spread(over_scipy)}; the faster of SciPy and SLICOT "
        f"{spread(over_best)}; {spread(of_peak, '%')} of a peak of {peak / 1e9:.0f} GFlop/s",
        flush=True,
    )
    return target


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for dispatch in ("best", "avx2"):
            targets = {compare(Path(folder, "loops"), n, dispatch) for n in (4, 6, 8, 12, 16, 24)}
            if targets != {"AVX3"}:
                break


if __name__ == "__main__":
    run()
