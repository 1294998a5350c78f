"""examples/px4_ulog.py, on a simulated flight in ULog's format and on a real one."""

import json
import os
import struct
import subprocess
import sys

import numpy as np
import pytest
from command import BUILD, DATA, ROOT, codes, needs_data


def example(log, *flags):
    command = [sys.executable, ROOT / "examples/px4_ulog.py", log, *flags]
    environment = {**os.environ, "PYTHONPATH": str(BUILD / "python")}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def designed(log, tmp_path, *flags):
    done = example(log, *flags, "-o", tmp_path / "design.json")
    assert done.returncode == 0, done.stderr
    return json.loads((tmp_path / "design.json").read_text())


def message(kind, content):
    return struct.pack("<Hc", len(content), kind) + content


def test_a_simulated_roll_axis_is_recovered(tmp_path):
    pole, gain = 0.95, 0.5  # over 4 ms, which is a step of the rate and half a step of the command
    log = b"ULog\x01\x12\x35\x01" + bytes(8)
    topics = {b"vehicle_angular_velocity": b"xyz", b"actuator_controls_0": b"control"}
    for topic, field in topics.items():
        log += message(b"F", b"%b:uint64_t timestamp;float[3] %b;" % (topic, field))
    for number, topic in enumerate(topics):
        log += message(b"A", struct.pack("<BH", 0, number) + topic)
    random, rate = np.random.default_rng(0), 0.0
    for k in range(600):
        stamp = 20_000_000 + 4000 * k
        if k % 2 == 0:
            command = random.normal()
            log += message(b"D", struct.pack("<HQ3f", 1, stamp, command, 0, 0))
        log += message(b"D", struct.pack("<HQ3f", 0, stamp, rate, 0, 0))
        rate = pole * rate + gain * command + 0.01 * random.normal()
    (tmp_path / "flight.ulg").write_bytes(log)

    design = designed(tmp_path / "flight.ulg", tmp_path, "--from", "20.4")
    model = design["model"]
    assert (design["status"], design["dt"], "resampled" in codes(design)) == ("ok", 0.004, True)
    assert 490 < model["transitions"] < 500
    assert (model["A"][0][0], model["B"][0][0]) == pytest.approx((pole, gain), abs=0.005)
    assert "actuator_controls_0" in example(tmp_path / "flight.ulg", "--input", "motors.thrust").stderr


@needs_data
def test_a_real_log_gets_the_rate_of_its_slowest_state(tmp_path):
    states = "vehicle_angular_velocity.xyz[0],sensor_combined.gyro_rad[1]"
    design = designed(DATA / "px4" / "sample_log_small.ulg", tmp_path, "--state", states)
    assert design["dt"] == pytest.approx(0.004888, rel=0.02)
    assert "resampled" in codes(design)
