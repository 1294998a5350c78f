"""Simulated plants with two readings, the measures of a cascade on them, and two other ways to tune one."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from plants import Array
from scipy import linalg, optimize, signal

POINTS = 4096
CIRCLE = np.exp(1j * np.pi * (np.arange(POINTS) + 0.5) / POINTS)


@dataclass(frozen=True)
class Machine:
    """dx/dt = Ax + bu, with u so many samples late. The outer state is read first."""

    A: Array
    b: Array
    reads: list[int]
    dt: float
    late: int
    noise: Array
    gentle: Array  # the feedback under which it is logged
    push: float
    hold: int

    def system(self) -> tuple[Array, Array, Array]:
        n = len(self.A)
        held = linalg.expm(self.dt * np.block([[self.A, self.b[:, None]], [np.zeros((1, n + 1))]]))
        A = np.eye(n + self.late, k=1)
        A[:n] = np.pad(held[:n], [(0, 0), (0, self.late - 1)])
        return A, np.eye(len(A))[-1], np.eye(len(A))[self.reads]

    def log(self, seed: int, rows: int) -> tuple[Array, Array]:
        random, (A, b, C) = np.random.default_rng(seed), self.system()
        x, y = np.zeros(len(A)), random.normal(0, self.noise, (rows, len(C)))
        u = self.push * np.repeat(random.choice([-1.0, 1.0], rows), self.hold)[:rows]
        for k in range(rows):
            y[k] += C @ x
            u[k] -= self.gentle @ y[k]
            x = A @ x + b * u[k]
        return y, u

    def response(self) -> Any:
        A, b, C = self.system()
        return response(A, b[:, None], C, 0)[:, :, 0].T


def response(A: Array, B: Array, C: Array, D: Any) -> Any:
    return C @ np.linalg.solve(CIRCLE[:, None, None] * np.eye(len(A)) - A, B[None]) + D


def jacketed(lags: tuple[float, ...] = (8, 50, 300, 25), reads: tuple[int, ...] = (3, 1)) -> Machine:
    """A valve, a jacket, a vessel and its probe."""
    rates = 1 / np.array(lags)
    A, b = np.diag(rates[1:], -1) - np.diag(rates), 0.7 * rates[0] * np.eye(len(lags))[0]
    return Machine(A, b, list(reads), 4, 2, np.full(len(reads), 0.03), np.zeros(len(reads)), 7, 60)


def shaft(hertz: float = 85) -> Machine:
    """A motor whose angle and speed are read, a load of 1.5 times its inertia, and a current loop."""
    motor, load = 3e-4, 4.5e-4
    spring = (2 * np.pi * hertz) ** 2 * motor * load / (motor + load)
    twist = np.array([spring, 0.008, -spring, -0.008, 0])
    rows = [np.eye(5)[1], ([0, -4e-4, 0, 0, 1] - twist) / motor, np.eye(5)[3], twist / load]
    A, noise = np.vstack([*rows, -2500 * np.eye(5)[4]]), np.array([2e-5, 0.03])
    return Machine(A, 2500 * np.eye(5)[4], [0, 1], 5e-4, 2, noise, np.array([0.2, 0.015]), 0.3, 3)


class Measures(NamedTuple):
    peak: float  # of S and T, at the input and at the outer reading
    noise: float
    error: float  # of the outer state, integrated after a unit load at the input


def pulse(spectrum: Any) -> Array:
    turn = np.exp(0.5j * np.pi * np.arange(2 * POINTS) / POINTS)
    return np.asarray(2 * np.abs((turn * np.fft.ifft(spectrum, 2 * POINTS)).real))


def measures(machine: Machine, G: Any, K: Any) -> Measures:
    """K is from the readings to −u. A response that comes before its pulse shows an unstable loop."""
    S, inner = 1 / (1 + np.sum(K * G, 0)), 1 + np.sum(K[1:] * G[1:], 0)
    if any(
        sizes[POINTS + POINTS // 2 :].sum() > 0.01 * sizes.sum() for sizes in (pulse(S), pulse(1 / inner))
    ):
        return Measures(np.inf, np.inf, np.inf)
    peak = max(np.abs([each, 1 - each]).max() for each in (S, S * inner))
    noise = np.sqrt(np.mean(np.abs(K * S) ** 2, 1) @ machine.noise**2)
    return Measures(peak, noise, machine.dt * pulse(G[0] * S / (1 - 1 / CIRCLE)).sum())


def of_design(design: Any) -> Any:
    A, B, C, D = (np.array(design["controller"][key]) for key in "ABCD")
    return -response(A, B, C, D)[:, 0].T


def cascade(dt: float, gains: Array, notch: Array | None = None) -> Any:
    """From the outer kp and ki, the inner ones, and a notch's hertz, width and depth."""
    outer, inner = (kp + ki * dt / (CIRCLE - 1) for kp, ki in np.reshape(gains, (2, 2)))
    if notch is not None:
        s = (CIRCLE - 1) / (CIRCLE + 1) / np.tan(np.pi * notch[0] * dt)
        inner = inner * (s * s + 2 * notch[1] * notch[2] * s + 1) / (s * s + 2 * notch[1] * s + 1)
    return np.array([outer * inner, inner])


def least_error(machine: Machine, design: Any, most_noise: float) -> float:
    """Of the design's structure on the true plant, under a peak of 1.6. The search starts near its gains."""
    G = machine.response()
    numbers = [loop[key] for loop in design["pid"] for key in ("kp", "ki")]
    numbers += [notch[key] for notch in design["notches"] for key in ("hertz", "width", "depth")]

    def merit(x: Array) -> float:
        own = np.exp(x) * numbers
        notch = np.minimum(own[4:], [0.47 / machine.dt, 1, 1]) if len(own) > 4 else None
        peak, noise, error = np.minimum(measures(machine, G, cascade(machine.dt, own[:4], notch)), 1e9)
        return float(np.log(error) + 30 * np.log(np.maximum([peak / 1.6, noise / most_noise], 1)).sum())

    bounds = [(-1.5, 1.5)] * len(numbers)
    return float(
        np.exp(
            optimize.differential_evolution(
                merit, bounds, maxiter=50, popsize=7, seed=0, x0=np.zeros(len(numbers))
            ).fun
        )
    )


def simc(step: Array, dt: float) -> tuple[float, float]:
    """Skogestad's PI, on a gain, a lag and a dead time that are fitted to a step response."""
    t = dt * np.arange(len(step))

    def shape(t: Array, gain: float, lag: float, dead: float) -> Array:
        return np.asarray(gain * -np.expm1(-np.maximum(t - dead, 0) / lag))

    gain, lag, dead = optimize.curve_fit(shape, t, step, [step[-1], t[-1] / 10, 3 * dt], bounds=(0, np.inf))[
        0
    ]
    dead += dt / 2
    kp = lag / (2 * gain * dead)
    return kp, kp / min(lag, 8 * dead)


def one_after_the_other(machine: Machine) -> Any:
    """SIMC on the inner state, and then on the outer one with that loop closed, from steps without noise."""
    A, b, C = machine.system()
    steps = np.ones(1000)
    inner = simc(signal.dlsim((A, b[:, None], C[1:], 0, machine.dt), steps)[1][:, 0], machine.dt)
    closed = np.block([[A - inner[0] * np.outer(b, C[1]), inner[1] * b[:, None]], [-machine.dt * C[1], 1]])
    loop = closed, np.r_[inner[0] * b, machine.dt][:, None], np.r_[C[0], 0][None], 0, machine.dt
    return cascade(machine.dt, np.array([*simc(signal.dlsim(loop, steps)[1][:, 0], machine.dt), *inner]))
