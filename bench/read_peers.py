"""Reading simulated CSV logs: against pandas.read_csv, and ten times the rows against one."""

import math
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from measure import BUILD, report

PROGRAM = BUILD / "bench" / "bench_read"
REPEATS = 3
BLOCK = 10_000
STATES = ["x1", "x2", "x3", "x4"]
USED = ["t", *STATES, "u"]


class Reading(NamedTuple):
    seconds: float
    memory: float
    rows: float
    total: float


def write_log(path: Path, rows: int, spelling: str, unused: int) -> None:
    """One block of random values over and over, beside a time that keeps running."""
    names = USED + [f"other{i}" for i in range(unused)]
    values = np.random.default_rng(0).standard_normal((BLOCK, len(names) - 1))
    lines = [",".join(spelling % value for value in row) for row in values]
    with path.open("w") as file:
        file.write(",".join(names) + "\n")
        for start in range(0, rows, BLOCK):
            file.writelines(f"{k / 1000:.3f},{line}\n" for k, line in enumerate(lines, start))


def ours(path: Path, threads: int) -> Reading:
    command = [str(PROGRAM), str(path), str(threads), ",".join(STATES), "u"]
    return Reading(*map(float, subprocess.check_output(command, text=True).split()))


def pandas_seconds(path: Path, expected: Reading) -> float:
    start = time.perf_counter()
    frame = pd.read_csv(path, usecols=USED, dtype=np.float64)
    seconds = time.perf_counter() - start
    if len(frame) != expected.rows or not math.isclose(frame[STATES].abs().sum().sum(), expected.total):
        raise RuntimeError("pandas and bayeslqr read different numbers")
    return seconds


def against_pandas(path: Path, kind: str) -> None:
    one, every = [], []
    for _ in range(REPEATS):
        serial, parallel = ours(path, 1), ours(path, 0)
        seconds = pandas_seconds(path, serial)
        one.append(seconds / serial.seconds)
        every.append(seconds / parallel.seconds)
    label = f"Reading {path.stat().st_size / 1e9:.2f} GB ({kind}) against pandas.read_csv"
    report(f"{label}, one thread", one)
    report(f"{label}, all threads", every)


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        write_log(large, 5_000_000, "%.17e", unused=3)
        against_pandas(large, "18 digits, 6 of 9 columns")

        write_log(large, 19_000_000, "%.5f", unused=0)
        against_pandas(large, "5 decimals, all 6 columns")

        write_log(large, 10_000_000, "%.5f", unused=0)
        write_log(small, 1_000_000, "%.5f", unused=0)
        pairs = [(ours(large, 0), ours(small, 0)) for _ in range(REPEATS)]
        report("Reading 10 million rows over 1 million, time", [a.seconds / b.seconds for a, b in pairs])
        report("Reading 10 million rows over 1 million, memory", [a.memory / b.memory for a, b in pairs])


if __name__ == "__main__":
    run()
