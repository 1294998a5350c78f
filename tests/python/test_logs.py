"""Logs as NumPy, SciPy, hdf5storage, Octave and pandas write them, through the command."""

import struct
import subprocess
import sys

import h5py
import hdf5storage
import numpy as np
import pytest
import scipy.io
from command import DATA, PROGRAM, codes, needs_data
from one_log import FRAME, STAMPS, T, U, X, assert_clean_fit, assert_refused, fit_of, identify


def save_hdf5(path, variables):
    hdf5storage.savemat(str(path), variables, store_python_metadata=False)


WRITERS = {
    "index.csv": FRAME.to_csv,
    "german.csv": lambda path: FRAME.to_csv(path, sep=";", decimal=",", encoding="utf-8-sig"),
    "unicode.txt": lambda path: FRAME.to_csv(path, sep="\t", encoding="utf-16", lineterminator="\r\n"),
    "dates.csv": lambda path: FRAME.assign(t=STAMPS).to_csv(path, index=False),
    "durations.csv": lambda path: FRAME.assign(t=STAMPS - STAMPS[0]).to_csv(path, index=False),
    "aligned.txt": lambda path: path.write_text(FRAME.to_string(index=False)),
    "savetxt.txt": lambda path: np.savetxt(path, FRAME, header="t x1 x2 u"),
    "plain.npz": lambda path: np.savez(path, x=X, u=U, t=T, notes=np.array([{}])),
    "wide.npz": lambda path: np.savez_compressed(path, x=X.T.astype(">f4"), u=U[:-1], time=STAMPS),
    "columns.npz": lambda path: np.savez(path, **{name: FRAME[name] for name in FRAME}),
    "version4.mat": lambda path: scipy.io.savemat(path, {"x": X, "u": U * 1.0, "t": T}, format="4"),
    "version5.mat": lambda path: scipy.io.savemat(path, {"x": X.T[:, None], "u": U, "tout": T, "by": "me"}),
    "version7.mat": lambda path: scipy.io.savemat(path, {"x": X, "u": U, "t": T}, do_compression=True),
    "version4.dat": lambda path: scipy.io.savemat(path, {"x": X, "u": U * 1.0, "t": T}, False, format="4"),
    "version7.3.mat": lambda path: save_hdf5(path, {"x": X.astype(">f4"), "u": U, "t": T, "by": "me"}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_kind_of_file_gives_the_least_squares_fit(name, tmp_path):
    WRITERS[name](tmp_path / name)
    assert_clean_fit(identify(tmp_path / name))


@pytest.mark.parametrize(
    "name", ["unicode.txt", "wide.npz", "version4.mat", "version7.mat", "version7.3.mat"]
)
def test_standard_input(name, tmp_path):
    WRITERS[name](tmp_path / name)
    assert_clean_fit(identify(tmp_path / name, piped=True))


@pytest.mark.parametrize("save", [scipy.io.savemat, save_hdf5])
def test_simulink_structs(save, tmp_path):
    signals = np.array([(X, "states"), (U, "input")], dtype=[("values", object), ("label", object)])
    path = tmp_path / "run.mat"
    cells = np.array([X, U, np.zeros(0), X * 1j], dtype=object)
    save(path, {"out": {"time": T, "signals": signals}, "t": np.arange(5), "c": cells})
    assert_clean_fit(identify(path, "--state", "out.signals(1).values", "--input", "out.signals(2).values"))
    assert_refused(identify(path, "--state", "out"), "out.signals(2).values", "label (text)")
    assert_clean_fit(identify(path, "--state", "c{1}", "--input", "c{2}", "--time", "out.time"))
    assert_refused(identify(path, "--state", "c"), "c{3} (empty)", "c{4} (complex)")


def test_record_arrays(tmp_path):
    np.savez(tmp_path / "run.npz", log=FRAME.to_records(index=False))
    assert_clean_fit(identify(tmp_path / "run.npz", "--state", "log.x1,log.x2", "--input", "log.u"))


def test_arrays_that_cannot_be_used(tmp_path):
    path = tmp_path / "run.npz"
    np.savez(path, x=X, u=U[:30], z=X * 1j, cube=np.zeros((3, 4, 5)))
    assert_refused(identify(path), "'u' has 30 samples", "'x' has 40")
    assert_refused(identify(path, "--state", "z"), "z (not real numbers)", "cube (more than two dimensions")


@pytest.mark.parametrize("name", ["plain.npz", "version7.mat"])
def test_damaged_files_are_refused(name, tmp_path):
    path = tmp_path / name
    WRITERS[name](path)
    whole = path.read_bytes()
    for damaged in (whole[:-30], whole[:250] + bytes([whole[250] ^ 1]) + whole[251:]):
        path.write_bytes(damaged)
        assert_refused(identify(path), name, "damaged")


@pytest.mark.parametrize("name", ["x'", 'x"', "x'\"\\", "'shape': (1)", "θ", "é\xa0é", "[x]"])
@pytest.mark.filterwarnings("ignore:Stored array in format")
def test_a_field_may_have_any_name(name, tmp_path):
    records = np.rec.fromarrays([T, X[:, 0], U, X[:, 1]], dtype=[(n, float) for n in ("t", "x", "u", name)])
    np.save(tmp_path / "run.npy", records)
    assert_clean_fit(identify(tmp_path / "run.npy", "--state", f"data.x,data.{name}", "--input", "data.u"))


@pytest.mark.parametrize("align", [False, True])
def test_fields_that_hold_arrays_and_records(align, tmp_path):
    drive = [("on", "?"), ("u", ">i2")]
    fields = [
        ("note", "U3"),
        (("Seconds", "t"), "f8"),
        ("x", "f4", (2,)),
        ("pairs", drive, (3,)),
        ("drive", drive),
    ]
    records = np.zeros(40, np.dtype(fields, align=align))
    records["t"], records["x"], records["drive"]["u"] = T, X, U
    np.save(tmp_path / "run.npy", records)
    assert_clean_fit(identify(tmp_path / "run.npy", "--state", "data.x", "--input", "data.drive.u"))


@pytest.mark.parametrize("kind", "mM")
@pytest.mark.parametrize(
    ("unit", "seconds"),
    [
        ("10ms", 0.01),
        ("25us", 25e-6),
        ("500000ps", 5e-7),
        ("m", 60),
        ("2h", 7200),
        ("D", 86400),
        ("W", 604800),
    ],
)
def test_any_multiple_of_any_unit_of_time(kind, unit, seconds, tmp_path):
    np.savez(tmp_path / "run.npz", x=X, u=U, t=np.arange(40).astype(f"{kind}8[{unit}]"))
    assert fit_of(identify(tmp_path / "run.npz"))["dt"] == seconds


def test_durations_keep_their_origin_and_dates_start_at_zero(tmp_path):
    for kind, start in ("m", "10.1"), ("M", "0.1"):
        np.savez(tmp_path / "run.npz", x=X, u=U, t=(1000 + np.arange(40)).astype(f"{kind}8[10ms]"))
        assert fit_of(identify(tmp_path / "run.npz", "--from", start))["model"]["transitions"] == 29


def test_a_time_that_cannot_be_used_is_not_dropped_in_silence(tmp_path):
    np.savez(tmp_path / "run.npz", x=X, u=U, t=STAMPS.astype(object))
    assert "sample-time" in codes(fit_of(identify(tmp_path / "run.npz")))
    assert "sample-time" not in codes(fit_of(identify(tmp_path / "run.npz", "--dt", "0.01")))


@pytest.mark.parametrize("name", ["run.npz", "run.mat"])
@pytest.mark.parametrize("first", [np.int64(-(2**62)), np.uint64(2**63)])
def test_labels_too_long_for_a_double(name, first, tmp_path):
    arrays = {"x": X, "u": U, "run": first + (np.arange(40) // 10).astype(first.dtype)}
    path = tmp_path / name
    np.savez(path, **arrays) if name == "run.npz" else scipy.io.savemat(path, arrays)
    assert fit_of(identify(path, "--rollout", "run"))["model"]["transitions"] == 36


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def test_matlab_objects_are_named_and_hide_nothing(tmp_path):
    classes = {"log": "table", "name": "string", "plant": "function_handle", "rig": "iddata"}
    old, new = tmp_path / "version5.mat", tmp_path / "version7.3.mat"
    scipy.io.savemat(old, {"x": X, "u": U, "t": T})
    objects = b""
    for name, its_class in classes.items():
        words = b"".join(element(1, word.encode()) for word in (name, "MCOS", its_class))
        objects += element(14, element(6, struct.pack("<II", 17, 0)) + words + element(14, b""))
    old.write_bytes(old.read_bytes()[:128] + objects + old.read_bytes()[128:])
    save_hdf5(new, {"x": X, "u": U, "t": T})
    with h5py.File(new, "a") as file:
        for name, its_class in classes.items():
            made = file.create_group(name) if name == "plant" else file.create_dataset(name, (1, 6), "u4")
            made.attrs.update(MATLAB_class=np.bytes_(its_class), MATLAB_object_decode=3)
    for path in old, new:
        assert_clean_fit(identify(path))
        named = ["log (a MATLAB table", "table2struct", "name (a MATLAB string", "plant (a function handle)"]
        assert_refused(identify(path, "--state", "log"), *named, "class iddata")


def test_what_octave_saves(tmp_path):
    FRAME.to_csv(tmp_path / "log.csv", index=False, header=False)
    script = """d = load('log.csv'); a = sparse(eye(3)); s.by = 'me'; s.none = {}; s.t = d(:, 1);
        s.x = single(d(:, 2:3)); s.u = int8(d(:, 4));
        save -v6 6.mat a s; save -v7 7.mat a s; save text.mat s"""
    subprocess.run(["octave-cli", "--norc", "--no-history", "--eval", script], cwd=tmp_path, check=True)
    for name in "6.mat", "7.mat":
        assert_clean_fit(identify(tmp_path / name, "--state", "s.x", "--input", "s.u"))
    assert_refused(identify(tmp_path / "text.mat"), "Octave", "save -v7")


# A child starts with its parent's peak, so the command gets a small parent.
PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)"""


@pytest.mark.parametrize("name", ["struct.mat", "struct7.3.mat", "records.npz"])
def test_memory_follows_what_is_used(name, tmp_path):
    path, megabytes = tmp_path / name, 96
    fields = {"video": np.zeros((40, megabytes * 25_000), np.uint8), "x": X, "u": U, "t": T}
    if name == "records.npz":
        records = np.zeros(40, [(key, value.dtype, value.shape[1:]) for key, value in fields.items()])
        records["x"], records["u"], records["t"] = X, U, T
        np.savez_compressed(path, s=records)
    elif name == "struct.mat":
        scipy.io.savemat(path, {"s": fields}, do_compression=True)
    else:
        save_hdf5(path, {"s": fields})
    command = [PROGRAM, "identify", path, "--state", "s.x", "--input", "s.u", "--lags", "1", "--json"]
    done = subprocess.run([sys.executable, "-c", PEAK, *command], capture_output=True, text=True)
    assert fit_of(done)["model"]["transitions"] == 39
    assert int(done.stderr.split()[-1]) < 1000 * megabytes / 2


def test_arrays_longer_than_a_piece_of_the_stream(tmp_path):
    x, u = np.random.default_rng(1).normal(size=(2, 9001, 3))
    savers = {"c.npz": np.savez_compressed, "f.npz": np.savez, "5.mat": scipy.io.savemat, "7.mat": save_hdf5}
    fit = np.linalg.lstsq(np.column_stack([x[:, 1:], u[:, 0]])[:-1], x[1:, 1:], rcond=None)[0].T
    for name, save in savers.items():
        arrays = {"x": np.asfortranarray(x) if name == "f.npz" else x, "u": u}
        save(tmp_path / name, **arrays) if name.endswith("npz") else save(tmp_path / name, arrays)
        model = fit_of(identify(tmp_path / name, "--state", "x2,x3", "--input", "u1"))["model"]
        np.testing.assert_allclose(np.hstack([model["A"], model["B"]]), fit, rtol=1e-9)


@needs_data
def test_the_sample_arrays():
    folder = DATA / "arrays"
    records = np.load(folder / "subarray-field.npy")
    x, u = records["x"], records["u"]
    fit = np.linalg.lstsq(np.column_stack([x, u])[:-1], x[1:], rcond=None)[0].T
    for name, *flags in [
        ("subarray-field.npy", "--state", "data.x", "--input", "data.u"),
        ("from-hdf5storage.mat",),
        ("with-function-handle.mat",),
    ]:
        result = fit_of(identify(folder / name, *flags))
        assert result["dt"] == 0.01
        np.testing.assert_allclose(np.hstack([result["model"]["A"], result["model"]["B"]]), fit, rtol=1e-8)
    assert fit_of(identify(folder / "time-in-10ms.npz"))["dt"] == 0.01
    quoted = np.load(folder / "quoted-field.npy")
    pole = np.linalg.lstsq(np.column_stack([quoted["x"], quoted["u"]])[:-1], quoted["x"][1:], rcond=None)[0][
        0
    ]
    result = fit_of(identify(folder / "quoted-field.npy", "--state", "data.x", "--input", "data.u"))
    assert result["model"]["A"] == [[pytest.approx(pole)]]


FOREIGN = {
    ".xls": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), ".xlsx"),
    "ULog": (b"ULog\x01\x12\x35\x01" + bytes(8), "pyulog"),
    "MCAP": (b"\x89MCAP0\r\n\x01", "CSV"),
    "Parquet": (b"PAR1\x15\x04\x15PAR1", "read_parquet"),
    "TDMS": (b"TDSm\x0e\x00\x00\x00\x69\x12\x00\x00", "nptdms"),
    "JSON": (FRAME.to_json(orient="records").encode(), "CSV"),
}


@pytest.mark.parametrize("kind", FOREIGN)
def test_a_format_that_is_not_read_is_named_with_its_cure(kind, tmp_path):
    content, cure = FOREIGN[kind]
    (tmp_path / "log").write_bytes(content)
    assert_refused(identify(tmp_path / "log", piped=True), kind, cure)


@pytest.mark.parametrize("start", ["PAR1", "TDSm", "ULog", '{"rig": 3}\nindex'])
def test_text_that_starts_like_such_a_format_is_read(start, tmp_path):
    (tmp_path / "log").write_text(start + FRAME.to_csv())
    assert_clean_fit(identify(tmp_path / "log"))


def test_a_unit_in_the_name_of_a_duration_is_not_applied_twice(tmp_path):
    x, u = np.random.default_rng(0).normal(size=(2, 40))
    np.savez(tmp_path / "log.npz", time_ms=np.arange(40).astype("m8[10ms]"), x=x, u=u)
    assert fit_of(identify(tmp_path / "log.npz"))["dt"] == 0.01
