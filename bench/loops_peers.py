"""How the time grows with the number of coupled PID loops, on a simulated row of heated zones."""

import json
import tempfile
from pathlib import Path

import numpy as np
from measure import COMMAND, Process, process, report
from plants import as_csv, zones_log


def tuned(log: Path) -> Process:
    done = process(COMMAND, "design", log, "--controller", "pid", "--json")
    if (status := json.loads(done.output)["status"]) != "ok":
        raise RuntimeError(f"{log.stem} loops are {status}")
    return done


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        logs = {count: Path(scratch, f"{count}.csv") for count in (2, 4, 8)}
        for count, log in logs.items():
            log.write_text(as_csv(*zones_log(count, np.random.default_rng(100)), 2))
        runs = [{count: tuned(log) for count, log in logs.items()} for _ in range(3)]
    for count in 4, 8:
        seconds, megabytes = np.median([run[count][:2] for run in runs], 0)
        report(
            f"{count} loops, {seconds:.1f} s and {megabytes:.0f} MB, over two",
            [run[count].seconds / run[2].seconds for run in runs],
        )
