"""The controller in a design is the one that is judged, and nothing asked for is lost in silence."""

import json

import numpy as np
import pytest
from command import codes, matrix_flag, result, run
from scipy import linalg, signal

A, B = np.array([[0.9, 0.3], [-0.2, 0.8]]), np.array([[0.3], [1.0]])
DT = 0.1
COLUMNS = ["--state", "p,v", "--input", "f"]
QUICK = ["--samples", 50, "--validate", 500]


def write_plant_log(path, noise_cov=((0.01, 0), (0, 0.01)), bias=0):
    """The plant rests at zero when f is `bias`."""
    random = np.random.default_rng(0)
    x, u = np.zeros((600, 2)), random.normal(size=(600, 1))
    w = random.multivariate_normal([0, 0], noise_cov, size=600)
    for t in range(599):
        x[t + 1] = A @ x[t] + B @ u[t] + w[t]
    rows = np.column_stack([DT * np.arange(600), x, u + bias])
    np.savetxt(path, rows, delimiter=",", header="t,p,v,f", comments="")
    return path


def saved(path, content):
    path.write_text(json.dumps(content))
    return path


def warning(parsed, code):
    [found] = [entry for entry in parsed["warnings"] if entry["code"] == code]
    return found


@pytest.fixture
def log(tmp_path):
    return write_plant_log(tmp_path / "log.csv")


@pytest.fixture
def models(tmp_path):
    plants = [{"A": A.tolist(), "B": (gain * B).tolist()} for gain in (1, 1.5)]
    return saved(tmp_path / "models.json", {"models": plants})


def documented_law(design, y):
    """u − u0 for the departures y, from rest, by the recursions of docs/export.md."""
    of, cutoff, dt = design["rates"]["of"], design["rates"]["cutoff"], design["dt"] or 1
    rates, integrals = np.zeros(len(of)), np.zeros(len(design["integrals"]))
    before, inputs = np.zeros(y.shape[1]), []
    for now in y:
        change = (now - before)[of]
        rates = (rates + cutoff * change) / (1 + cutoff * dt) if cutoff else change / dt
        inputs.append(-np.array(design["K"]) @ np.concatenate([now, rates, integrals]))
        integrals, before = integrals + dt * now[design["integrals"]], now
    return np.array(inputs)


def system_of(design):
    system = design["controller"]
    n, (m, r) = len(system["A"]), np.shape(system["D"])
    shapes = {"A": (n, n), "B": (n, r), "C": (m, n), "D": (m, r)}
    return [np.reshape(system[key], shape) for key, shape in shapes.items()]


@pytest.mark.parametrize(
    ("flags", "order"),
    [
        ("", 0),
        ("--rate v", 1),
        ("--integral v", 1),
        ("--rate v,p --rate-cutoff 5", 2),
        ("--rate p --rate-cutoff 5 --integral p --setpoint 0.36,0.04", 2),
        ("--rate p --method nominal", 1),
    ],
)
def test_the_controller_key_is_the_law_that_the_gain_gives(log, flags, order):
    design = result("design", log, *COLUMNS, *QUICK, *flags.split())
    F, G, H, D = system_of(design)
    assert len(F) == order
    y = np.random.default_rng(1).normal(size=(30, 2))
    state, inputs = np.zeros(order), []
    for now in y:
        inputs.append(H @ state + D @ now)
        state = F @ state + G @ now
    np.testing.assert_allclose(inputs, documented_law(design, y), rtol=1e-9, atol=1e-12)


def test_the_controller_key_is_ignored_on_reading(log, tmp_path):
    design = result("design", log, *COLUMNS, *QUICK, "--integral", "p")
    edited = saved(tmp_path / "edited.json", design | {"controller": design["controller"] | {"D": [[9, 9]]}})
    assert result("verify", log, *COLUMNS, *QUICK, "--gain", edited)["controller"] == design["controller"]
    original = saved(tmp_path / "design.json", design)
    assert run("export", edited, "--to", "c").stdout == run("export", original, "--to", "c").stdout != ""


def test_no_gain_has_no_controller(tmp_path):
    stuck = saved(tmp_path / "models.json", {"models": [{"A": [[2]], "B": [[0]]}]})
    design = result("design", "--models", stuck)
    assert (design["status"], design["controller"]) == ("no-gain", None)


@pytest.mark.parametrize("flags", ["", "--rate p", "--rate v", "--rate p --rate-cutoff 2"])
@pytest.mark.parametrize("rate_gain", [0.1, 0.25])
def test_verify_judges_the_rates_of_the_file_whatever_the_flags(log, tmp_path, flags, rate_gain):
    design = {"K": [[0.3, 0.5, rate_gain]], "states": ["p", "v", "p_rate"], "dt": DT, "rates": {"of": [0]}}
    gain = saved(tmp_path / "design.json", design)
    judged = result("verify", log, *COLUMNS, *QUICK, "--lags", 1, "--gain", gain, *flags.split())
    assert (judged["states"], judged["rates"]) == (design["states"], {"of": [0], "cutoff": None})

    def is_stable(of):
        """The loop on [p, v, the last value of state `of`]."""
        pick = np.eye(2)[[of]]
        now = np.array([[0.3, 0.5]]) + rate_gain / DT * pick
        loop = np.block([[A - B @ now, B * rate_gain / DT], [pick, np.zeros((1, 1))]])
        return np.abs(np.linalg.eigvals(loop)).max() < 1

    assert is_stable(0) and not is_stable(1)
    assert (judged["status"], judged["stability"]["probability"]) == ("ok", 1)


def test_verify_repeats_a_design_s_cost_without_its_flags(log, tmp_path):
    job, gain = [log, *COLUMNS, "--noise-cov", 0.01, "--lags", 1], tmp_path / "design.json"
    design = result("design", *job, "--rate", "p", "--rate-cutoff", 5, "--integral", "p", "-o", gain)
    judged = result("verify", *job, "--gain", gain)
    assert (judged["status"], judged["controller"]) == ("ok", design["controller"])
    # With the flags the rate is one more regressor, whose chance coefficient moves the cost by about 0.5%.
    assert judged["cost"]["mean"] == pytest.approx(design["cost"]["mean"], rel=0.02)
    same = result("verify", *job, "--gain", gain, "--rate", "p", "--rate-cutoff", 5)
    assert same["cost"]["mean"] == pytest.approx(design["cost"]["mean"], rel=1e-9)


def test_verify_keeps_the_operating_point_and_warns_of_its_offset(tmp_path):
    log = write_plant_log(tmp_path / "log.csv", bias=2)
    design = result("design", log, *COLUMNS, *QUICK, "--setpoint", "0,0")
    assert design["u0"] == pytest.approx([2], abs=0.05)
    same = result("verify", log, *COLUMNS, *QUICK, "--gain", saved(tmp_path / "same.json", design))
    assert (same["status"], same["u0"], codes(same)) == ("ok", design["u0"], set())

    moved = design | {"u0": [design["u0"][0] + 5]}
    judged = result("verify", log, *COLUMNS, *QUICK, "--gain", saved(tmp_path / "moved.json", moved))
    assert (judged["x0"], judged["u0"], judged["status"]) == (moved["x0"], moved["u0"], "doubtful")
    offset = warning(judged, "steady-offset")
    rest = np.linalg.solve(np.eye(2) - A + B @ design["K"], 5 * B)
    said = float(offset["message"].split("rest at ")[1].split(",")[0])
    assert (offset["columns"], said) == (["p"], pytest.approx(rest[0, 0], rel=0.05))


def test_the_doubt_on_a_log_passes_through_its_models(log, tmp_path):
    models = tmp_path / "models.json"
    found = result("identify", log, *COLUMNS, "--samples", 20, "--noise-cov", 1e-4, "-o", models)
    assert found["status"] == "doubtful"
    for command in (["design"], ["verify", "--gain", "0.3,0.5"]):
        judged = result(*command, "--models", models)
        assert (judged["status"], judged["warnings"]) == ("doubtful", found["warnings"])


def assert_ignored(command, flags):
    plain, given = result(*command), result(*command, *flags)
    assert codes(plain) == set()
    assert flags[0] in warning(given, "ignored-option")["message"]
    assert (given["status"], given["K"]) == ("ok", plain["K"])


@pytest.mark.parametrize("flags", ["--radii-scale 0.5", "--start stabilising", "--radii bootstrap"])
def test_another_method_s_option_is_ignored_aloud(log, flags):
    assert_ignored(["design", log, *COLUMNS, *QUICK], flags.split())


@pytest.mark.parametrize("flags", ["--pool 100", "--validate 100", "--confidence 0.9", "--lags 2"])
def test_an_option_for_logs_is_ignored_aloud_with_models(models, flags):
    assert_ignored(["design", "--models", models], flags.split())


def test_a_prior_is_ignored_aloud_with_models(models, tmp_path):
    prior = saved(tmp_path / "prior.json", {"A": A.tolist(), "B": B.tolist(), "std": 0.1})
    assert_ignored(["design", "--models", models], ["--prior", prior])


def test_an_option_that_has_its_effect_gives_no_warning(log):
    flags = ["--method", "worst-case", "--radii", "posterior", "--radii-scale", 0.5, "--confidence", 0.9]
    assert codes(result("design", log, *COLUMNS, *QUICK, *flags)) == set()


def test_state_input_and_dt_label_given_models(models):
    design = result("design", "--models", models, *COLUMNS, "--dt", DT)
    assert (design["states"], design["inputs"], design["dt"], codes(design)) == (["p", "v"], ["f"], DT, set())


@pytest.mark.parametrize("again", ["log.csv", "copy.csv"])
def test_the_same_log_twice_is_accepted_with_doubt(log, tmp_path, again):
    (tmp_path / "copy.csv").write_bytes(log.read_bytes())
    design = result("design", log, tmp_path / again, *COLUMNS, *QUICK)
    assert (design["status"], warning(design, "duplicate-log")["casts_doubt"]) == ("doubtful", True)


@pytest.mark.parametrize(
    ("integral", "state", "expected"),
    [("2", "v", {"ambiguous-column"}), ("1", "p", set()), ("v", "v", set())],
)
def test_an_integral_s_number_counts_states_and_warns_if_it_could_be_a_column(log, integral, state, expected):
    design = result("design", log, "--state", "2,3", "--input", 4, *QUICK, "--integral", integral)
    assert (design["states"][2], codes(design)) == (f"{state}_integral", expected)


@pytest.mark.parametrize(("declared", "expected"), [(0.8, set()), (-0.8, {"noise-mismatch"})])
def test_a_wrong_correlation_of_the_noise_is_noticed(tmp_path, declared, expected):
    log = write_plant_log(tmp_path / "log.csv", noise_cov=[[0.01, 0.008], [0.008, 0.01]])
    noise_cov = matrix_flag(0.01 * np.array([[1, declared], [declared, 1]]))
    design = result("design", log, *COLUMNS, *QUICK, "--noise-cov", noise_cov)
    assert (codes(design), design["status"]) == (expected, "doubtful" if expected else "ok")


def converter(inductance):
    """An LCL filter at 20 kHz behind a sample of delay, with resonators at six harmonics of 60 Hz."""

    def sampled(F, G):
        F, G = np.array(F, float), np.array(G, float)[:, None]
        return signal.cont2discrete((F, G, np.eye(len(F)), 0), 5e-5)[:2]

    L1, L2, C, R = inductance, 5e-4, 2e-5, 0.05
    F, G = sampled([[-R / L1, -1 / L1, 0], [1 / C, 0, -1 / C], [0, 1 / L2, -R / L2]], [1 / L1, 0, 0])
    resonators = [sampled([[0, 1], [-((120 * np.pi * h) ** 2), 0]], [0, 1]) for h in (1, 3, 5, 7, 11, 13)]
    plant = linalg.block_diag(np.block([[F, G], [np.zeros((1, 4))]]), *(F for F, _ in resonators))
    plant[4:, [2]] = -np.vstack([G for _, G in resonators])
    return plant, np.eye(16)[:, [3]]


@pytest.mark.parametrize("inductance", [0.9e-3, 1e-3, 1.1e-3])
def test_one_badly_scaled_model_gets_the_cost_of_lqr(tmp_path, inductance):
    F, G = converter(inductance)
    q = [1] * 4 + [1e8] * 12

    def cost(K):
        K = np.array(K, np.longdouble)
        loop, X = F - G @ K, np.diag(q) + K.T @ K
        for _ in range(24):
            X, loop = X + loop.T @ X @ loop, loop @ loop
        return np.trace(X)

    X = linalg.solve_discrete_are(F, G, np.diag(q), 1)
    models = saved(tmp_path / "models.json", {"models": [{"A": F.tolist(), "B": G.tolist()}]})
    design = result("design", "--models", models, "--q", matrix_flag(q))
    assert design["status"] == "ok"
    assert cost(design["K"]) < 1.001 * cost(G.T @ X @ F / (1 + G.T @ X @ G))
