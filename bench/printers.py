"""Simulated heaters under the whole laws of Klipper, Marlin and PID_v1, restated from their sources."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from plants import Array

ROOM = 25.0
Rule = Callable[[float, float], float]  # the power, from 0 to 1, at a time and a reading


@dataclass(frozen=True)
class Heater:
    """Full power holds it `rise` degrees above the room. The sensor lags behind the block."""

    rise: float
    block_lag: float
    sensor_lag: float
    dead_time: float
    noise: float
    target: float

    def run(self, rule: Rule, dt: float, seconds: float, seed: int, load_from: float = np.inf) -> Array:
        """Rows of the true temperature, its reading and the power, from cold. A load takes 10% of power."""
        rows = np.zeros((round(seconds / dt), 3))
        errors = np.random.default_rng(seed).normal(0, self.noise, len(rows))
        late, block, sensor = round(self.dead_time / dt), 0.0, 0.0
        slow, fast = np.exp(-dt / self.block_lag), np.exp(-dt / self.sensor_lag)
        for k, error in enumerate(errors):
            rows[k] = ROOM + sensor, ROOM + sensor + error, rule(k * dt, ROOM + sensor + error)
            power = (rows[k - late, 2] if k >= late else 0) - 0.1 * (k * dt >= load_from)
            before, block = block, slow * block + (1 - slow) * self.rise * power
            sensor = fast * sensor + (1 - fast) * (before + block) / 2
        return rows


# Dead times are whole seconds, so that a log at that rate is of the same heater.
HEATERS = {
    "hot end": Heater(380, 140, 5, 1, 0.06, 215),
    "large hot end": Heater(450, 210, 7, 2, 0.1, 240),
    "bed": Heater(120, 380, 14, 4, 0.03, 70),
}


class Relay:
    """Full power up to the target, and none down to `gap` below it. It keeps each state for `least` s."""

    def __init__(self, target: float, gap: float, least: float = 0) -> None:
        self.target, self.gap, self.least = target, gap, least
        self.switches: list[float] = [3.0]

    def __call__(self, t: float, y: float) -> float:
        is_on = len(self.switches) % 2 == 1
        if t > self.switches[-1] + self.least and (y > self.target if is_on else y < self.target - self.gap):
            self.switches.append(t)
        return float(t >= self.switches[0] and len(self.switches) % 2 == 1)


class Law:
    """PID_v1 at one second: its integral stays within the output's limits."""

    dt = 1.0

    def __init__(self, settings: Mapping[str, float], target: float, is_bed: bool = False) -> None:
        self.settings, self.target, self.patience = settings, target, 60 if is_bed else 20
        self.last, self.integral, self.rate, self.tripped = ROOM, 0.0, 0.0, False

    def terms(self, y: float, gains: list[float], pole: float) -> tuple[float, float]:
        """The integral after this step, and the power before its limits."""
        self.rate += (1 - pole) * ((y - self.last) / self.dt - self.rate)
        self.last, error = y, self.target - y
        integral = min(max(self.integral + gains[1] * self.dt * error, 0), 1)
        return integral, gains[0] * error + integral - gains[2] * self.rate

    def __call__(self, t: float, y: float) -> float:
        gains = [self.settings[key] for key in ("Kp", "Ki", "Kd")]
        if self.settings.get("POn") == 0:  # proportional on measurement, as a part of the integral
            self.integral, gains[0] = self.integral - gains[0] * (y - self.last), 0
        self.integral, wanted = self.terms(y, gains, 0)
        return min(max(wanted, 0), 1)


class Marlin(Law):
    dt = 0.16384

    def __call__(self, t: float, y: float) -> float:
        self.integral, wanted = self.terms(y, [self.settings[key] / 255 for key in "PID"], 0.95)
        if abs(self.target - y) <= self.settings["PID_FUNCTIONAL_RANGE"]:
            return min(max(wanted, 0), 1)
        self.integral = self.rate = 0
        return float(y < self.target)


class Klipper(Law):
    """With verify_heater, and with the changes of under 5% that it holds back."""

    dt = 0.3
    seen, goal, owed, sent, sent_at = ROOM, ROOM + 2, 0.0, 0.0, -np.inf
    gained_at, is_approaching = 0.0, True

    def __call__(self, t: float, y: float) -> float:
        pole = max(1 - self.dt / self.settings["smooth_time"], 0)
        integral, wanted = self.terms(y, [self.settings[f"pid_K{key}"] / 255 for key in "pid"], pole)
        power, before = min(max(wanted, 0), 1), self.sent
        self.integral = integral if power == wanted else self.integral
        if abs(power - self.sent) >= 0.05 or (self.sent > 0 and t - self.sent_at > 4.05):
            self.sent, self.sent_at = power, t
        self.seen += (1 - pole) * (y - self.seen)
        self.watch(t)
        return before

    def watch(self, t: float) -> None:
        short = self.target - 5 - self.seen
        self.is_approaching &= short > 0 and t <= self.gained_at + self.patience
        self.owed = self.owed + short * self.dt if short > 0 else 0
        if self.is_approaching and self.seen >= self.goal:
            self.goal, self.gained_at, self.owed = self.seen + 2, t, 0
        self.tripped |= not self.is_approaching and self.owed >= 120


LAWS = {"klipper": Klipper, "marlin": Marlin, "arduino": Law}


class Outcome(NamedTuple):
    overshoot: float  # degrees
    settling_time: float  # to within a degree; infinite where the watchdog trips
    load_error: float  # integrated


def from_cold(heater: Heater, firmware: str, settings: Mapping[str, float]) -> Outcome:
    law = LAWS[firmware](settings, heater.target, heater is HEATERS["bed"])
    warm = round(4 * heater.block_lag / law.dt)
    error = heater.run(law, law.dt, 6 * heater.block_lag, 0, warm * law.dt)[:, 0] - heater.target
    settled = np.inf if law.tripped else law.dt * np.flatnonzero(np.abs(error[:warm]) > 1)[-1]
    return Outcome(max(error[:warm].max(), 0), settled, law.dt * np.abs(error[warm:]).sum())


def sensitivity_peak(heater: Heater, firmware: str, settings: Mapping[str, float]) -> float:
    dt, is_klipper = LAWS[firmware].dt, firmware == "klipper"
    kp, ki, kd = (settings[key] / 255 for key in (("pid_Kp", "pid_Ki", "pid_Kd") if is_klipper else "PID"))
    pole = max(1 - dt / settings["smooth_time"], 0) if is_klipper else 0.95
    s = 1j * np.geomspace(1e-3, np.pi / dt, 1000)
    before = np.exp(-s * dt)
    late = np.exp(-s * (heater.dead_time + dt * (0.5 + is_klipper)))
    plant = heater.rise * late / (1 + s * heater.block_lag) / (1 + s * heater.sensor_lag)
    law = kp + ki * dt / (1 - before) + kd / dt * (1 - pole) * (1 - before) / (1 - pole * before)
    S = 1 / (1 + plant * law)
    return float(np.abs([S, 1 - S]).max())


def autotuned(heater: Heater, firmware: str) -> dict[str, float]:
    """Both find the ultimate gain and period with a relay, and apply a rule of Ziegler and Nichols."""
    dt = LAWS[firmware].dt
    relay = Relay(heater.target, 5) if firmware == "klipper" else Relay(heater.target, 0, 5)
    readings = heater.run(relay, dt, 5 * heater.block_lag, 1)[:, 1]
    start, end = relay.switches[-3], relay.switches[-1]
    amplitude = np.ptp(readings[round(start / dt) : round(end / dt)]) / 2
    # Klipper counts the relay's whole step as its amplitude, and Marlin half of it.
    ultimate, period = 4 * (255 if firmware == "klipper" else 127) / (np.pi * amplitude), end - start
    gentle = firmware == "marlin" and heater is HEATERS["bed"]
    kp = (0.2 if gentle else 0.6) * ultimate
    ki, kd = 2 * kp / period, kp * period / (3 if gentle else 8)
    if firmware == "klipper":
        return {"pid_Kp": kp, "pid_Ki": ki, "pid_Kd": kd, "smooth_time": 1}
    return {"P": kp, "I": ki, "D": kd, "PID_FUNCTIONAL_RANGE": 10}


def relay_log(heater: Heater, seed: int) -> Array:
    """Readings and powers each second, as an autotune leaves them."""
    return heater.run(Relay(heater.target, 5), 1, 3 * heater.block_lag, seed)[:, 1:]
