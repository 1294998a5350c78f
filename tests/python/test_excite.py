"""The signal to record next, and the cures that ask for it. All logs are simulated."""

import re

import bayeslqr
import numpy as np
import pytest
from command import codes, message, result, run, timed_log
from cures_peers import follow_cure
from plants import trial
from scipy import signal

pytestmark = pytest.mark.filterwarnings("ignore::bayeslqr.DesignWarning")


def test_without_a_log_the_signal_has_the_asked_size_length_and_speed(tmp_path):
    path = tmp_path / "signal.csv"
    found = result(
        "excite",
        "--dt",
        0.01,
        "--response-time",
        0.2,
        "--amplitude",
        "2,0.5",
        "--input",
        "a,b",
        "--duration",
        300,
        "-o",
        path,
    )
    assert path.read_text().startswith("time (s),a,b\n0,")
    time, *inputs = np.loadtxt(path, delimiter=",", skiprows=1).T
    np.testing.assert_allclose(time, 0.01 * np.arange(30000), atol=1e-12)
    assert (found["duration"], [np.abs(u).max() for u in inputs]) == (300, [2, 0.5])
    assert abs(np.corrcoef(*inputs)[0, 1]) < 0.15
    for u in inputs:
        hertz, power = signal.welch(u, 100, nperseg=2048)
        assert 0.15 < power[2 * np.pi * hertz > 1 / 0.2].sum() / power.sum() < 0.4  # above the crossover
        assert len(set(u)) >= 6 and abs(u.mean()) < 0.03 * u.max() < 0.035 * u.std()
    same = bayeslqr.excite(dt=0.01, response_time=0.2, amplitude=[2, 0.5], input="a,b", duration=300)
    assert same.to_csv() == path.read_text()
    assert (
        same.signal
        != bayeslqr.excite(dt=0.01, response_time=0.2, amplitude=[2, 0.5], duration=300, seed=1).signal
    ).any()


def response_times(plant, **job):
    """That of the signal, and that of the loop."""
    crossover = 2 * np.pi * plant.design(**job).margins.crossover_hz
    found = bayeslqr.excite(plant, amplitude=1, **job)
    assert found.duration >= 100 * 0.96 * found.response_time
    return found.response_time, 1 / crossover


@pytest.mark.parametrize("weight", [10, 300])
def test_with_a_log_it_follows_the_loops_crossover(weight):
    case = trial("servo", "short", 0)
    plant = bayeslqr.fit(case.y, case.u, dt=case.plant.dt)
    chosen, own = response_times(plant, controller="dynamic", Q=weight)
    assert chosen == pytest.approx(own, rel=0.04)


def test_a_loop_far_slower_than_the_log_is_timid_and_is_not_followed():
    u, noise = np.random.default_rng(0).normal(size=(2, 200))
    y = signal.lfilter([0, 0.2], [1, -0.8], u + 0.1 * noise)
    chosen, own = response_times(bayeslqr.fit(y, u, dt=1), integral="x1", Q=1e-4)
    assert own == pytest.approx(100, rel=0.2)
    assert chosen == 10  # a twentieth of the log


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--amplitude 1", "--response-time"),
        ("--dt 1 --response-time 5", "--amplitude"),
        ("--dt 1 --response-time 5 --amplitude 0", "above 0"),
        ("--dt 1 --response-time 0.1 --amplitude 1", "no longer than"),
        ("--dt 1 --response-time 5 --amplitude 1 --duration 1e30", "--duration"),
        ("--dt 1 --response-time 5 --amplitude 1,2,3 --input a,b", "one for each"),
    ],
)
def test_bad_requests_are_refused(tmp_path, flags, words):
    done = run("excite", *flags.split(), "-o", tmp_path / "signal.csv")
    assert (done.returncode, words in done.stderr, list(tmp_path.iterdir())) == (2, True, [])


def test_a_short_signal_is_told_of_and_a_log_is_not_overwritten(tmp_path):
    assert codes(
        result(
            "excite",
            "--dt",
            1,
            "--response-time",
            5,
            "--amplitude",
            1,
            "--duration",
            30,
            "-o",
            tmp_path / "a.csv",
        )
    ) == {"short-signal"}
    assert run("excite", tmp_path / "a.csv", "--amplitude", 1, "-o", tmp_path / "a.csv").returncode == 2


def test_following_a_cure_gives_an_ok_design(tmp_path):
    outcomes = [
        follow_cure(tmp_path, kind, "dynamic", 20, 0)
        for kind in ("servo", "heater", "maglev", "crane", "boiler", "buck")
    ]
    # A cure asks for what is likely to be enough, and the benchmark finds about one in a hundred too short.
    assert outcomes.count("cured") >= 3 and outcomes.count("not cured") <= 1, outcomes
    assert set(outcomes) <= {"cured", "ok at first", "not cured"}, outcomes


def test_every_way_of_asking_for_data_has_numbers_and_a_command(tmp_path):
    random = np.random.default_rng(0)
    still = timed_log(tmp_path / "still.csv", random.normal(size=200), np.full(200, 40.0), 0.5)
    tiny = timed_log(tmp_path / "tiny.csv", random.normal(size=3), random.normal(size=3), 0.5)
    texts = [
        result("design", still)["reason"],
        message(result("identify", still), "no-excitation"),
        run("design", tiny).stderr,
    ]
    for text in texts:
        assert re.search(
            r"another \d+ s .* up to [\d.]+ on u1 .* every [\d.]+ s.*`bayeslqr excite --dt 0.5 ", text
        ), text
    for text in bayeslqr.fit(still).reason, bayeslqr.design(still).reason:
        path = tmp_path / "signal.csv"
        run(*re.search("`bayeslqr (.*) signal.csv`", text)[1].split(), path)
        assert np.abs(np.loadtxt(path, delimiter=",", skiprows=1)[:, 1]).max() == 4


def test_no_data_is_asked_for_where_the_stated_conditions_are_the_limit(design):
    case = trial("maglev", "usual", 0)
    found = design(
        [(case.y, case.u)],
        case.plant.dt,
        "--controller",
        "pid",
        "--max-sensitivity",
        3,
        "--max-input-noise",
        10,
        "--gain-drift",
        2,
    )
    assert (found["status"], found["next_log"]) == ("doubtful", None)
    assert "would not help" in message(found, "goal-missed") and "excite" not in found["reason"]
