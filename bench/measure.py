"""What the benchmarks share: running programs, timing, and printing a ratio with its spread."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

BUILD = Path(__file__).resolve().parents[1] / "build"
COMMAND = BUILD / "bayeslqr"
REPEATS = 5


class Process(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def process(*arguments: object) -> Process:
    """Runs a program to its end. Exit 3, a design without a gain, is a result like any other."""
    # GNU time measures the memory, because the peak of a direct child includes that of this process.
    command = ["/usr/bin/time", "--format=\n%M", *map(str, arguments)]
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True)
    elapsed = time.perf_counter() - start
    if done.returncode not in (0, 3):
        raise RuntimeError(f"{arguments} ended with {done.returncode}")
    return Process(elapsed, int(done.stderr.split()[-1]) / 1024, done.stdout)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def n4sid_script(log: Path, order: int, q: float) -> float:
    """The seconds of the whole N4SID and LQG script, whether or not its Riccati equations have a solution."""
    script = [sys.executable, Path(__file__).with_name("n4sid_lqg.py"), log, order, q]
    return seconds(lambda: subprocess.run([*map(str, script)], capture_output=True))


def spread(values: list[float], unit: str = "x") -> str:
    return f"{statistics.median(values):.3g}{unit} ({min(values):.3g} to {max(values):.3g})"


def report(label: str, ratios: list[float]) -> None:
    print(f"{label}: {spread(ratios)}", flush=True)


def require_same(ours: float, theirs: float, tolerance: float) -> None:
    if not abs(theirs / ours - 1) <= tolerance:
        raise RuntimeError(f"the peer reached {theirs}, and bayeslqr {ours}")


def benchmark_logs(folder: Path, states: int, rollouts: int = 50) -> list[Path]:
    """Simulated logs of the paper's consensus plant."""
    logs = folder / f"consensus_{states}_{rollouts}"
    process(COMMAND, "simulate", "consensus", "--size", states, "--rollouts", rollouts, "-o", logs)
    return sorted(logs.iterdir())


def benchmark_models(folder: Path, states: int, samples: int, rollouts: int = 50) -> Path:
    models = folder / f"models_{states}_{samples}_{rollouts}.json"
    logs = benchmark_logs(folder, states, rollouts)
    process(COMMAND, "identify", *logs, "--noise-cov", 1, "--samples", samples, "-o", models)
    return models


class Timed(NamedTuple):
    to_optimum: float  # seconds
    whole: float  # with the verdict and the margins
    cost: float


def our_design(models: Path, threads: int = 2) -> Timed:
    """A design for the samples, at the benchmark's weights."""
    return Timed(*map(float, process(BUILD / "bench" / "bench_design", models, 1e-3, threads).output.split()))
