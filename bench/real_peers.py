"""The command on pieces of real logs, where a search could run away, beside the N4SID and LQG script."""

import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from measure import COMMAND, n4sid_script, process, report, seconds
from numpy.typing import NDArray
from plants import as_csv
from tune_peers import peer_calls

DATA = Path(os.environ.get("BAYESLQR_TEST_DATA", "."))
ROWS = 1000
PIECES = 4


class Rig(NamedTuple):
    name: str
    y: NDArray[np.float64]
    u: NDArray[np.float64]
    dt: float
    order: int  # for the peer
    static_flags: str = ""
    rows: int = ROWS


def columns(pattern: str) -> NDArray[np.float64]:
    return np.loadtxt(min(DATA.glob(pattern)), delimiter=",", skiprows=1)


def rigs() -> Iterator[Rig]:
    pendulum = columns("qube/*.csv")[2000:]  # once its excitation has started
    yield Rig("Pendulum", pendulum[:, 3:5], pendulum[:, 7:8], 0.002, 4, "--rate x1,x2 --rate-cutoff 50")
    motor = columns("motor/*.csv")
    yield Rig("Motor", motor[:, 2:3], motor[:, 1:2], 0.02, 2)
    heater = columns("tclab/energy_balance_data.txt")
    yield Rig("Heater", heater[:, 3:5], heater[:, 1:3], 1, 4, rows=len(heater))
    arrays = np.load(DATA / "mirror/run1.npz")
    mirror = Rig("Mirror", arrays["y"], arrays["u"], 1 / 6400, 28)
    yield mirror
    yield mirror._replace(rows=len(mirror.y))


def time_pieces(rig: Rig, log: Path) -> None:
    forms = {"static": rig.static_flags.split(), "dynamic": ["--controller", "dynamic"]}
    ours: dict[str, list[float]] = {form: [] for form in forms}
    theirs = []
    for first in range(0, len(rig.y) - rig.rows + 1, rig.rows)[:PIECES]:
        piece = slice(first, first + rig.rows)
        log.write_text(as_csv(rig.y[piece], rig.u[piece], rig.dt))
        theirs.append(n4sid_script(log, rig.order, 1))
        for form, flags in forms.items():
            ours[form].append(process(COMMAND, "design", log, *flags).seconds)
    for form, times in ours.items():
        label = (
            f"{rig.name}, {rig.rows} rows, {form}: median {median(times):.2f} s, longest {max(times):.2f} s"
        )
        report(f"{label}, time over the script's", [a / b for a, b in zip(times, theirs, strict=True)])


def time_beside_calls(rig: Rig, log: Path) -> None:
    log.write_text(as_csv(rig.y, rig.u, rig.dt))
    ours = [COMMAND, "design", log, "--controller", "dynamic"]
    calls = partial(peer_calls, rig.y, rig.u, rig.order, 1)
    ratios = [process(*ours).seconds / seconds(calls) for _ in range(3)]
    report(f"{rig.name}, whole, dynamic: time over that of the peer's calls", ratios)


def run() -> None:
    if not (DATA / "qube").is_dir():
        print("Skipped: BAYESLQR_TEST_DATA has no real logs.")
        return
    with tempfile.TemporaryDirectory() as folder:
        for rig in rigs():
            time_pieces(rig, Path(folder, "log.csv"))
        time_beside_calls(rig, Path(folder, "log.csv"))  # the last is the largest


if __name__ == "__main__":
    run()
