"""The SDP solver against CSDP, SDPA and Clarabel, on one thread each and from the same SDPA file."""

import json
import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from measure import BUILD, spread

OURS = BUILD / "bench" / "bench_sdp"
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "RAYON_NUM_THREADS": "1"}
STATES = 12
PEER_LIMIT = 35  # CPU seconds, after which a peer's time is a lower bound


class Solve(NamedTuple):
    seconds: float
    objective: float | None  # None where it was cut short


def ours(program: str, models: int, *file: Path) -> dict[str, float]:
    command = [str(OURS), program, str(STATES), str(models), *map(str, file)]
    result: dict[str, float] = json.loads(subprocess.check_output(command))
    return result


def peer(command: list[str], objective: str, folder: Path) -> Solve:
    """A peer's CPU time, less any that it says it spent on reading the file."""
    before = os.times()
    limited = ["prlimit", f"--cpu={PEER_LIMIT}:", "--core=0", *command]
    done = subprocess.run(limited, cwd=folder, env=ONE_THREAD, capture_output=True, text=True, check=False)
    after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    found = re.search(objective, done.stdout)
    if not found and done.returncode != -signal.SIGXCPU:
        raise RuntimeError(
            f"{command[0]} ended with {done.returncode}:\n{done.stdout[-500:]}{done.stderr[-500:]}"
        )
    reading = re.search(r"file\s+read\s+time = (\S+)", done.stdout)
    return Solve(seconds - (float(reading[1]) if reading else 0), float(found[1]) if found else None)


def peers(file: Path) -> dict[str, Solve]:
    folder, name = file.parent, str(file)
    return {
        "CSDP": peer(["csdp", name], r"Dual objective value: (\S+)", folder),
        "SDPA": peer(["sdpa", "-ds", name, "-o", "out", "-numThreads", "1"], r"objValPrimal = (\S+)", folder),
        "Clarabel": peer([sys.executable, __file__, name], r"objective = (\S+)", folder),
    }


def solve_with_clarabel(file: str) -> None:
    import clarabel
    import numpy as np
    from scipy import sparse

    with open(file) as lines:
        _, _, sizes, c = (np.array(next(lines).split(), dtype=float) for _ in range(4))
        *indices, values = np.loadtxt(lines, unpack=True)
    matrix, block, i, j = (index.astype(int) - 1 for index in indices)
    starts = np.r_[0, np.cumsum(sizes * (sizes + 1) // 2)].astype(int)
    rows = starts[block] + j * (j + 1) // 2 + i
    F = sparse.csc_matrix(
        (values * np.where(i == j, 1, np.sqrt(2)), (rows, matrix + 1)), (starts[-1], c.size + 1)
    )
    cones = [clarabel.PSDTriangleConeT(int(size)) for size in sizes]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    A, b = -F[:, 1:], -F[:, 0].toarray().ravel()
    print(f"file read time = {time.process_time()}", flush=True)
    solver = clarabel.DefaultSolver(sparse.csc_matrix((c.size, c.size)), c, A, b, cones, settings)
    print(f"objective = {solver.solve().obj_val}")


def compare(program: str, folder: Path) -> None:
    file = folder / f"{program}.dat-s"
    small = [ours(program, 100, file), ours(program, 100)]
    others = peers(file)
    small += [ours(program, 100) for _ in range(3)]
    large = [ours(program, 1000) for _ in range(2)]
    seconds = [solve["seconds"] for solve in small]
    print(f"{program} SDP, n = {STATES}, M = 100: {statistics.median(seconds):.2f} s")
    for name, (taken, objective) in others.items():
        if objective is not None and abs(objective / small[0]["objective"] - 1) > 1e-5:
            raise RuntimeError(f"{name} reached {objective}, and we reached {small[0]['objective']}")
        bound = "at least " if objective is None else ""
        print(f"  faster than {name} ({bound}{taken:.1f} s) by {bound}{spread([taken / s for s in seconds])}")
    times = spread([solve["seconds"] / s for solve in large for s in seconds])
    print(
        f"  M = 1,000 takes {times} the time, in {large[0]['iterations']} steps against "
        f"{small[0]['iterations']}, and {large[0]['bytes'] / small[0]['bytes']:.1f}x the memory"
    )


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for program in ("common-lyapunov", "sequential-sdp"):
            compare(program, Path(folder))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        solve_with_clarabel(sys.argv[1])
    else:
        run()
