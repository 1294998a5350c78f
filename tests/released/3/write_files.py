"""How the third release wrote the files beside this one, from simulated data. Do not write them again.

Each table in runs/ has a row for each call: its number in CALLS, then y, r, r_rate, r_acceleration and u,
with zeros for what the call does not take. `start` takes u, and the steps return it. runs.json has each
table's design, and the options that it ran with.
"""

import json
import pickle
import warnings
from pathlib import Path

import bayeslqr
import numpy as np

warnings.simplefilter("ignore")
HERE = Path(__file__).parent
CALLS = RESET, START, STEP, JUMP, ALONG = range(5)
random = np.random.default_rng(0)


class Oven:
    """Two lags and a dead time, which rest at 120 degrees with 40% of the power."""

    y0, u0 = [120], [40]

    def __init__(self):
        self.late, self.inner, self.outer = [0, 0], 0, 0

    def read(self):
        return [120 + self.outer + 0.02 * random.normal()]

    def step(self, u):
        self.late.append(u[0] - 40)
        self.outer += 0.05 * (self.inner - self.outer)
        self.inner += 0.3 * (1.5 * self.late.pop(0) - self.inner)


class Motor:
    """A drive with a dead zone and friction. It reads its angle, and perhaps its speed."""

    y0, u0 = [0, 0], [0]

    def __init__(self):
        self.angle, self.speed = 0, 0

    def read(self):
        return [self.angle + 0.0005 * random.normal(), self.speed + 0.002 * random.normal()]

    def step(self, u):
        push = u[0] - np.clip(u[0], -0.4, 0.4) - 0.25 * np.sign(self.speed)
        self.angle += 0.02 * self.speed
        self.speed = 0.85 * self.speed + 0.3 * push + 0.002 * random.normal()


class Tanks:
    """Two levels, and two pumps that each feed both."""

    y0, u0 = [3, 2], [5, 4]

    def __init__(self):
        self.levels, self.flows = np.zeros((2, 2))

    def read(self):
        return self.y0 + self.levels + 0.003 * random.normal(size=2)

    def step(self, u):
        self.levels += [0.06, 0.1] * ([[1, 0.3], [0.2, 0.8]] @ self.flows - self.levels)
        self.flows += 0.5 * (u - self.u0 + 0.02 * random.normal(size=2) - self.flows)


def log_of(kind, size, rows=500):
    plant, y = kind(), []
    u = kind.u0 + np.repeat(random.uniform(-size, size, (rows // 10, len(kind.u0))), 10, axis=0)
    for row in u:
        y.append(plant.read())
        plant.step(row)
    return np.array(y), u


def calls_of(design, kind, options, size, push):
    """The loop around the simulated plant. `size` is that of a move, and `push` of a change of the inputs."""
    controller, plant, rows = bayeslqr.Controller(design, **options), kind(), []
    measured, tracked = design.controller.D.shape[1], design.reference.tracked if design.reference else []
    r0, none, signs = design.x0[tracked], np.zeros(len(tracked)), np.array([1, -0.5])[: len(tracked)]

    def call(number, *path, u=0 * design.u0, load=0):
        y = np.round(plant.read()[:measured], 5)
        path = [np.round(part, 5) for part in path] if tracked else []
        number = number if tracked else min(number, STEP)
        if number == RESET:
            controller.reset()
        elif number == START:
            controller.start(y, u)
        else:
            u = controller.step(y, *path)
            plant.step(u + load)
        rows.append([number, *y, *np.concatenate([*path, *[none] * (3 - len(path))]), *u])

    for _ in range(6):  # from no past, and away from x0
        call(STEP, load=push)
    call(START, u=np.add(kind.u0, 0.5 * push))
    for _ in range(6):
        call(STEP)
    for move in (0.1, 2, -1):  # the second asks for more than the limits give
        call(JUMP, r0 + move * size * signs)
        for _ in range(9):
            call(STEP)
    for k in range(12):
        pace, reach = 0.1 / (design.dt or 1), 0.3 * size * signs
        sine, cosine = np.sin(0.1 * k), np.cos(0.1 * k)
        call(ALONG, r0 + reach * sine, reach * pace * cosine, -reach * pace**2 * sine)
    for k in range(36):  # loads that the limits cannot hold, and the recovery
        call(STEP, load=push * [8, -12, 0][k // 12])
    call(RESET)
    for _ in range(5):
        call(JUMP, r0 + 0.2 * size * signs)
    call(START, u=np.subtract(kind.u0, 0.1 * push))
    for _ in range(5):
        call(JUMP, r0)
    return rows


QUICK = {"samples": 50, "validate": 300}
oven = bayeslqr.fit(*log_of(Oven, 10), state="temp", input="heater", dt=0.3)
y, u = log_of(Motor, 2)
drive = {"input": "volts", "dt": 0.02, "friction": True, "dead_zone": True}
motor = bayeslqr.fit(y, u, state="angle,speed", **drive)
encoder = bayeslqr.fit(y[:, 0], u, state="angle", rate="angle", rate_cutoff=60, **drive)
y, u = log_of(Tanks, 1)
levels = {"state": "left,right", "input": "a,b"}
tanks = bayeslqr.fit(y, u, **levels, dt=0.5)
rated = bayeslqr.fit(y, u, **levels, dt=0.5, rate="right")
untimed = bayeslqr.fit(y, u, **levels)

hot, full = {"setpoint": 120, **QUICK}, {"setpoint": [3, 2], **QUICK}
heater, volts = {"input_min": 20, "input_max": 60}, {"input_min": -2.5, "input_max": 3}
pumps = {"input_min": [4, 2.5], "input_max": [6.5, 5]}
dynamic = {"controller": "dynamic", "order": 2}
# Each design, then the options of each of its runs.
OVEN = {
    "pid": (oven.design(controller="pid", phase_margin=45, compare=[1, 0.1], **heater, **hot), {}),
    "pi": (oven.design(controller="pi", control_period=0.6, **hot), {}, heater, {"input_max": 50}),
    "pd": (oven.verify(pid=[2, 0, 1.5, 0.4], **hot), {}, heater),
    "average": (oven.verify(pid=[0.02, 0.003, 0.02, 4], for_="esphome", input_max=100, **hot), {}, heater),
    "dynamic-regulator": (oven.design(**dynamic, Q=10, **hot), {}, heater),
}
for name in "klipper marlin arduino esphome simple-pid wpilib ros2 simplefoc cmsis isa".split():  # noqa: SIM905
    OVEN[name] = oven.design(for_=name, input_min=0, input_max=100, **hot), heater
both, neither = {**volts, "compensate": True}, {**volts, "compensate": False}
MOTOR = {
    "static-rate": (encoder.design(integral="angle", setpoint=0.1, Q=[50, 0.1, 200], **QUICK), {}, both),
    "static-tracking": (encoder.design(track="angle", Q=[50, 0.1], **volts, **QUICK), {}, both, neither),
    "dynamic": (
        motor.design(**dynamic, track="angle", integral="angle", Q=[50, 0.1, 200], **QUICK),
        {},
        both,
    ),
    "pid-motor": (motor.verify(pid=[6, 8, 0.3, 0.03], track="angle", **QUICK), {}, both),
}
two = {"track": "left,right", "integral": "left,right", **full}
TANKS = {
    "static-plain": (untimed.design(Q=10, **full), {}, pumps),
    "static-two": (rated.design(Q=[10, 10, 0, 1, 1], **two), {}, pumps),
    "dynamic-two": (tanks.design(**dynamic, Q=[10, 10, 1, 1], **two), pumps),
    "pid-two": (tanks.design(controller="pid", **full), {}, pumps),
    "pi-and-pd": (untimed.verify(pid=[[2, 0.1, 0, 0], [1.5, 0, 1, 2]], **full), pumps),
}

runs, designs = {}, {}
for folder in ("designs", "runs", "exports"):
    (HERE / folder).mkdir(exist_ok=True)
for kind, size, push, jobs in ((Oven, 8, 5, OVEN), (Motor, 0.25, 0.8, MOTOR), (Tanks, 0.5, 0.4, TANKS)):
    for name, (design, *each) in jobs.items():
        designs[name] = design
        (HERE / f"designs/{name}.json").write_text(design.to_json())
        for number, options in enumerate(each, 1):
            runs[f"{name}-{number}"] = {"design": name, "options": options}
            rows = calls_of(design, kind, options, size, push)
            lines = [" ".join(repr(float(value)).removesuffix(".0") for value in row) for row in rows]
            (HERE / f"runs/{name}-{number}.txt").write_text("\n".join(lines) + "\n")
lines = [f"  {json.dumps(name)}: {json.dumps(run)}" for name, run in runs.items()]
(HERE / "runs.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

pickled = {
    "plant": oven,
    "pid": designs["pid"],
    "firmware": designs["klipper"],
    "tracking": designs["dynamic"],
}
for name, value in pickled.items():
    (HERE / f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))

# Between them, these have every name that an export can have.
for name, run, precision in (
    ("oven", "pid-1", "float"),
    ("tanks", "pi-and-pd-1", "double"),
    ("arm", "static-tracking-2", "double"),
    ("motor", "dynamic-2", "float"),
    ("mean", "average-2", "double"),
):
    design, options = designs[runs[run]["design"]], runs[run]["options"]
    design.export("c", HERE / f"exports/{name}.h", name=name, precision=precision, **options)
    design.export("matlab", HERE / f"exports/{name}.m", **options)
    design.export("python", HERE / f"exports/{name}.py.txt", **options)  # out of the linters' sight
