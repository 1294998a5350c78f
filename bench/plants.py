"""Simulated plants of which only the outputs are logged, and what a controller truly costs on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, optimize, signal

Array = NDArray[np.float64]
Matrices = tuple[ArrayLike, ArrayLike, ArrayLike]


class Law(NamedTuple):
    """s⁺ = As + By, u = Cs + Dy."""

    A: Array
    B: Array
    C: Array
    D: Array

    @classmethod
    def of(cls, design: dict[str, Any]) -> "Law | None":
        if (system := design["controller"]) is None:
            return None
        order, (inputs, outputs) = len(system["A"]), np.shape(system["D"])
        shapes = ((order, order), (order, outputs), (inputs, order), (inputs, outputs))
        return cls(*(np.reshape(system[key], shape) for key, shape in zip("ABCD", shapes, strict=True)))

    def times(self, factor: float) -> "Law":
        return self._replace(C=factor * self.C, D=factor * self.D)


@dataclass(frozen=True)
class Plant:
    """x⁺ = Ax + Bu + Gw, y = Cx + noise · v. The cost is the mean of q |Cx|² + |u|²."""

    A: Array
    B: Array
    C: Array
    G: Array
    dt: float
    noise: float = 0.0
    q: float = 1.0

    def _loop(self, law: Law) -> Array:
        return np.block([[self.A + self.B @ law.D @ self.C, self.B @ law.C], [law.B @ self.C, law.A]])

    def radius(self, law: Law | None) -> float:
        return np.inf if law is None else float(np.abs(linalg.eigvals(self._loop(law))).max())

    def cost(self, law: Law | None) -> float:
        if law is None or self.radius(law) >= 1:
            return np.inf
        sensor = self.noise * np.vstack([self.B @ law.D, law.B])
        noise = linalg.block_diag(self.G @ self.G.T, np.zeros_like(law.A)) + sensor @ sensor.T
        covariance = linalg.solve_discrete_lyapunov(self._loop(law), noise, method="bilinear")
        n = len(self.A)
        to_input = np.hstack([law.D @ self.C, law.C])
        outputs = np.trace(self.C @ covariance[:n, :n] @ self.C.T)
        inputs = np.trace(to_input @ covariance @ to_input.T) + np.sum((self.noise * law.D) ** 2)
        return float(self.q * outputs + inputs)

    def optimum(self, r: float = 1) -> Law:
        """LQG, for one who knows the plant."""
        A, B, C, tiny = self.A, self.B, self.C, 1e-13 * np.eye(len(self.A))
        R, V = r * np.eye(B.shape[1]), self.noise**2 * np.eye(len(C))
        X = linalg.solve_discrete_are(A, B, self.q * C.T @ C + tiny, R)
        P = linalg.solve_discrete_are(A.T, C.T, self.G @ self.G.T + tiny, V)
        K = linalg.solve(R + B.T @ X @ B, B.T @ X @ A)
        L = linalg.solve(V + C @ P @ C.T, C @ P).T
        kept, closed = np.eye(len(A)) - L @ C, A - B @ K
        return Law(closed @ kept, closed @ L, -K @ kept, -K @ L)

    def rough_law(self) -> Law | None:
        """Feedback for a recording, where the plant would run away."""
        drifts = np.abs(linalg.eigvals(self.A)).max() > 0.9999
        return replace(self, G=0.1 * self.B).optimum(r=30) if drifts else None

    def edge(self, law: Law) -> float:
        """The least factor above 1 on a stable law's gain that makes the loop unstable."""
        step, factor = 1.2, 1.0
        while self.radius(law.times(step * factor)) < 1:
            factor *= step
        return float(optimize.brentq(lambda f: self.radius(law.times(f)) - 1, factor, step * factor))

    def run(self, push: Array, random: np.random.Generator, law: Law | None = None) -> tuple[Array, Array]:
        """The outputs and the inputs, from rest. Any law is an observer's, and knows of the push."""
        u = np.array(push, float).reshape(len(push), -1)
        y = self.noise * random.normal(size=(len(u), len(self.C)))
        loads = random.normal(size=(len(u), self.G.shape[1])) @ self.G.T
        x, s = np.zeros((2, len(self.A)))
        for t, load in enumerate(loads):
            y[t] += self.C @ x
            if law is not None:
                s, u[t] = law.A @ s + law.B @ y[t] + self.B @ u[t], u[t] + law.C @ s + law.D @ y[t]
            x = self.A @ x + self.B @ u[t] + load
        return y, u


def sampled(system: Matrices, dt: float, delay: int = 0, load: float = 0, **rest: float) -> Plant:
    """From a continuous-time (A, B, C). The input comes `delay` samples late, and the load at once."""
    F, H = (np.atleast_2d(np.array(part, float)) for part in (system[0], system[2]))
    A, B, *_ = signal.cont2discrete((F, np.array(system[1], float).reshape(len(F), -1), H, 0), dt)
    n, m = B.shape
    both = np.zeros((n + m * delay, n + m * (delay + 1)))
    both[:n, : n + m] = np.hstack([A, B])
    both[n:, n + m :] = np.eye(m * delay)
    return Plant(
        both[:, :-m], both[:, -m:], H @ np.eye(n, len(both)), load * np.eye(len(both), n) @ B, dt, **rest
    )


def transfer(numerator: Sequence[float], *denominator: Sequence[float]) -> Matrices:
    A, B, C, _ = signal.tf2ss(numerator, reduce(np.convolve, map(np.array, denominator)))
    return A, B, C


def resonance(frequency: float, damping: float) -> list[float]:
    return [1, 2 * damping * frequency, frequency**2]


def modes(*each: tuple[float, float, float]) -> Matrices:
    """A sum of resonances, each given as (gain, frequency, damping)."""
    A = linalg.block_diag(*([[0, 1], [-w * w, -2 * damping * w]] for _, w, damping in each))
    return A, np.ravel([[0, gain] for gain, _, _ in each]), [1, 0] * len(each)


def switching(random: np.random.Generator, rows: int, hold: int, inputs: int = 1) -> Array:
    """Random signs, each held for some rows."""
    return np.sign(random.normal(size=(rows // hold + 1, inputs)))[np.arange(rows) // hold]


class Kind(NamedTuple):
    dt: float
    delay: int
    q: float
    build: Callable[[float, float, float, float], Matrices]  # from four factors near 1


def _cart(speed_row: list[float], swing_row: list[float], push: list[float]) -> Matrices:
    A = np.array([[0, 1, 0, 0], speed_row, [0, 0, 0, 1], swing_row])
    return A, push, [[1, 0, 0, 0], [0, 0, 1, 0]]


def _tanks(a: float, b: float, c: float, d: float) -> Matrices:
    a, b, c, d = 0.5 * a, 0.35 * b, 0.8 * c, 0.55 * d
    flows = [[-a, 0, c, 0], [0, -b, 0, d], [0, 0, -c, 0], [0, 0, 0, -d]]
    return flows, [[0.43, 0], [0, 0.34], [0, 0.66], [0.57, 0]], np.eye(2, 4)


def _aircraft(a: float, b: float, c: float, d: float) -> Matrices:
    A = [[-0.056, -0.997, 0.08, 0.042], [0.6 * a, -0.115, -0.032, 0], [-3.05 * b, 0.39, -0.465 * c, 0]]
    B = d * np.array([[0.007, 0], [-0.475, 0.008], [0.153, 0.43], [0, 0]])
    return [*A, [0, 0.08, 1, 0]], B, np.eye(4)[[1, 3]]


# Time is scaled so that a good loop has a bandwidth near 1.
KINDS = {
    "servo": Kind(0.1, 1, 4, lambda a, b, c, _: transfer([a], [1, 0], [1, 0.3 * b], [0.1 * c, 1])),
    "heater": Kind(0.15, 5, 30, lambda a, b, c, _: transfer([a], [5 * b, 1], [1.2 * c, 1])),
    "two-mass": Kind(
        0.15, 0, 2, lambda a, *_: transfer([0.98 * a * a], [1, 0.05, 0], resonance(1.4 * a, 0.02))
    ),
    "belt-drive": Kind(
        0.08,
        2,
        3,
        lambda a, b, *_: transfer(
            [2 * a * term for term in resonance(1.8 * b, 0.03)], [1, 0.1], resonance(3 * b, 0.03)
        ),
    ),
    "maglev": Kind(0.06, 1, 4, lambda a, b, c, _: transfer([a], [1, 0, -b], [0.1 * c, 1])),
    "cart-pole": Kind(
        0.08, 1, 1, lambda a, b, c, _: _cart([0, -0.1, -0.2 * a, 0], [0, 0.1, b + 0.2 * a, 0], [0, c, 0, -c])
    ),
    "crane": Kind(
        0.12, 1, 3, lambda a, b, *_: _cart([0, -0.5, 0.45 * a, 0], [0, 0.5, -1.95 * a, -0.02], [0, b, 0, -b])
    ),
    "ball-beam": Kind(
        0.12, 0, 2, lambda a, b, c, _: _cart([0, 0, 0.7 * a, 0], [0, 0, 0, -3 * b], [0, 0, 0, 3 * c])
    ),
    "drone-rate": Kind(0.04, 3, 3, lambda a, b, *_: transfer([2 * a], [1, 0.05], [0.4 * b, 1], [0.08, 1])),
    "buck": Kind(0.2, 1, 5, lambda a, *_: modes((a * a, a, 0.08))),
    "beam": Kind(
        0.12, 0, 5, lambda a, b, c, _: modes((1, a, 0.01), (-2.5, 3.2 * b, 0.01), (4, 6.5 * c, 0.01))
    ),
    "four-tanks": Kind(0.25, 0, 10, _tanks),
    "aircraft": Kind(0.2, 1, 4, _aircraft),
    "boiler": Kind(0.3, 1, 1, lambda a, b, *_: transfer([-1.5 * a, 1], [3 * b, 1], [1, 1], [1, 0.05])),
}


class Regime(NamedTuple):
    rows: int = 1000
    oversampling: int = 1
    noise: float = 0.01
    load_in_log: float = 1  # as a share of that in service


REGIMES = {
    "usual": Regime(),
    "short": Regime(rows=150),
    "fast": Regime(rows=5000, oversampling=10),
    "noisy": Regime(noise=0.1),
    "quiet": Regime(load_in_log=0.01),
}


class Trial(NamedTuple):
    plant: Plant
    y: Array
    u: Array
    flags: dict[str, list[str]]  # for each kind of controller


def trial(kind: str, regime: str, seed: int) -> Trial:
    """A log under a switching input."""
    (dt, delay, q, build), (rows, oversampling, noise, load_in_log) = KINDS[kind], REGIMES[regime]
    random = np.random.default_rng([list(KINDS).index(kind), seed])
    system = build(*random.lognormal(sigma=0.15, size=4))
    plant = sampled(
        system, dt / oversampling, delay * oversampling, 0.3 * oversampling**0.5, noise=noise, q=q
    )
    push = switching(random, rows + 50, 3 * oversampling, plant.B.shape[1])
    y, u = replace(plant, G=load_in_log * plant.G).run(push, random, plant.rough_law())
    outputs = [f"x{i + 1}" for i in range(y.shape[1])]
    weights = ",".join([str(q)] * len(outputs) + ["0"] * len(outputs))
    flags = {
        "static": ["--rate", ",".join(outputs), "--rate-cutoff", str(1 / dt), "--q", weights],
        "dynamic": ["--controller", "dynamic", "--q", str(q)],
    }
    return Trial(plant, y[50:], u[50:], flags)


def as_csv(y: Array, u: Array, dt: float) -> str:
    names = [f"{letter}{i + 1}" for letter, part in (("x", y), ("u", u)) for i in range(part.shape[1])]
    rows = np.column_stack([dt * np.arange(len(y)), y, u])
    return "\n".join([",".join(["t", *names]), *(",".join(f"{v:.10g}" for v in row) for row in rows), ""])


def zones_log(count: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Readings and powers every 2 s. Each zone has a heater with a lag, and leaks to its neighbours."""
    leak = (np.eye(count, k=1) + np.eye(count, k=-1)) / 200 - np.eye(count) / 40
    u: Array = np.cumprod(np.where(random.random((3000, count)) < 1 / 15, -1.0, 1.0), axis=0, dtype=float)
    heaters, y = np.zeros(count), np.zeros_like(u)
    for k in range(3, len(u)):
        heaters += (u[k - 3] - heaters) / 4.5
        y[k] = y[k - 1] + 2 * (leak @ y[k - 1] + heaters / 40)
    return y + 0.02 * random.standard_normal(y.shape), u
