"""bayeslqr against itself, on simulated data: more threads, samples and rows, a large plant, no gain."""

import json
import tempfile
from pathlib import Path

import numpy as np
from measure import COMMAND, Process, benchmark_logs, benchmark_models, our_design, process, report
from read_peers import write_log

REPEATS = 3


def design(*arguments: object) -> Process:
    return process(COMMAND, "design", *arguments, "--json")


def compare(label: str, larger: list[object], smaller: list[object]) -> None:
    pairs = [(design(*larger), design(*smaller)) for _ in range(REPEATS)]
    report(f"{label}, time", [a.seconds / b.seconds for a, b in pairs])
    report(f"{label}, memory", [a.megabytes / b.megabytes for a, b in pairs])


def large_plant(folder: Path) -> None:
    random = np.random.default_rng(0)
    A = random.normal(size=(50, 50))
    A *= 1.02 / np.abs(np.linalg.eigvals(A)).max()
    plant = folder / "plant.json"
    plant.write_text(json.dumps({"models": [{"A": A.tolist(), "B": random.normal(size=(50, 10)).tolist()}]}))
    process(COMMAND, "simulate", plant, "--rollouts", 100, "--steps", 30, "-o", folder / "large")
    done = design(*sorted((folder / "large").iterdir()))
    status = json.loads(done.output)["status"]
    print(
        f"n = 50, m = 10, M = 1,000: {status} in {done.seconds:.1f} s and {done.megabytes:.0f} MB", flush=True
    )


def no_gain(folder: Path) -> None:
    flags: list[object] = ["--q", 1e-3, "--noise-cov", 1]
    short, long = ([*benchmark_logs(folder, 12, rollouts), *flags] for rollouts in (5, 50))
    pairs = [(design(*short), design(*long)) for _ in range(REPEATS)]
    outcomes = " over ".join(json.loads(done.output)["status"] for done in pairs[0])
    report(f"From logs, {outcomes}, time", [a.seconds / b.seconds for a, b in pairs])
    for samples in (100, 1000):
        wide, narrow = (benchmark_models(folder, 12, samples, rollouts) for rollouts in (5, 50))
        if np.isfinite(our_design(wide).cost):
            raise RuntimeError("the wide set was meant to have no gain")
        ratios = [our_design(wide).whole / our_design(narrow).whole for _ in range(REPEATS)]
        report(f"From {samples} given models, no-gain over ok, time", ratios)


def write_motor(path: Path, rows: int) -> None:
    """A speed loop with a dead zone, dry friction, a measured load and a noisy sensor."""
    random = np.random.default_rng(0)
    volts = np.repeat(random.uniform(-3, 3, rows // 20), 20)
    load = np.repeat(random.normal(0, 0.3, rows // 50), 50)
    push = volts - np.clip(volts, -0.2, 0.2) + load
    speed = np.zeros(rows)
    for k in range(1, rows):
        speed[k] = 0.95 * speed[k - 1] + 0.5 * (push[k - 1] - 0.2 * np.sign(speed[k - 1]))
    table = np.c_[0.01 * np.arange(rows), speed + random.normal(0, 0.05, rows), volts, load]
    np.savetxt(path, table, "%.4f", ",", header="t,x1,u1,load", comments="")


def more_rows(folder: Path) -> None:
    short, long = folder / "short.csv", folder / "long.csv"
    write_motor(short, 20_000)
    write_motor(long, 200_000)
    for flags in (
        "--controller dynamic --friction off --dead-zone off",
        "--friction on --dead-zone on",
        "--smooth-input on",
        "--exogenous load",
        "--controller dynamic --max-sensitivity 1.6 --integral x1 --track x1",
        "--controller pid --response-time 0.1 --compare 0.1,0.5",
        "--for arduino",
    ):
        compare(f"Ten times the rows, {flags}", [long, *flags.split()], [short, *flags.split()])


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        logs: list[object] = [*benchmark_logs(folder, 12), "--q", 1e-3, "--noise-cov", 1]
        many = [*logs, "--pool", 0, "--samples", 10_000]
        ratios = [
            design(*many, "--threads", 1).seconds / design(*many, "--threads", 2).seconds
            for _ in range(REPEATS)
        ]
        report("Two threads over one, M = 10,000", ratios)
        compare("M = 100,000 over 10,000", [*logs, "--pool", 0, "--samples", 100_000], many)
        compare(
            "A pool and a validation of 200,000 over the defaults",
            [*logs, "--pool", 200_000, "--validate", 200_000],
            logs,
        )
        large_plant(folder)
        no_gain(folder)
        more_rows(folder)
        for rows in (1_000_000, 10_000_000):
            write_log(folder / f"{rows}.csv", rows, "%.5f", unused=0)
        compare(
            "Reading and designing, 10 million rows over 1 million",
            [folder / "10000000.csv", "--lags", 1],
            [folder / "1000000.csv", "--lags", 1],
        )


if __name__ == "__main__":
    run()
