"""Simulated machines with limits, friction and coarse sensors, and the exported code that runs them."""

import runpy

import numpy as np
from command import run


class Heater:
    """A 50 W element in a radiating block, read late in steps of 0.1 °C. The input is 0 to 1."""

    dt = 0.3

    def __init__(self, random):
        self.random, self.element, self.block, self.sensor = random, 22.0, 22.0, 22.0

    def read(self):
        return [round(self.sensor + self.random.normal(0, 0.06), 1)]

    def step(self, power):
        flow = 0.9 * (self.element - self.block)
        loss = 0.07 * (self.block - 22) + 5e-11 * ((self.block + 273) ** 4 - 295**4)
        self.sensor += self.dt * (self.block - self.sensor) / 3
        self.element += self.dt * (50 * power - flow) / 3
        self.block += self.dt * (flow - loss) / 14


class Drive:
    """u = kS sign(v) + kV v + kA a + kG gravity(x), 6 ms late. It reads an encoder, and a tachometer."""

    dt = 0.02

    def __init__(self, random, x, constants, gravity=lambda x: 1):
        self.random, self.x, self.v, self.constants, self.gravity = random, x, 0.0, constants, gravity
        self.before = constants[3] * gravity(x)

    def read(self):
        return [round(self.x, 4), self.v + self.random.normal(0, 0.004)]

    def step(self, u):
        kS, kV, kA, kG = self.constants
        for volts in [self.before] * 6 + [u] * 14:
            free = self.v + 0.001 * (volts - kG * self.gravity(self.x) - kV * self.v) / kA
            self.v = np.sign(free) * max(abs(free) - 0.001 * kS / kA, 0)
            self.x += 0.001 * self.v
        self.before = u


class Scooter:
    """A pendulum on wheels, with a dead zone. It reads a biased tilt, its rate and the speed."""

    dt = 0.01

    def __init__(self, random):
        self.random, self.tilt, self.turn, self.speed = random, 0.01, 0.0, 0.0

    def read(self):
        return [self.tilt + 0.01, self.turn, self.speed] + self.random.normal(0, [0.001, 0.005, 0.004])

    def step(self, u):
        for _ in range(4):
            push = 2 * (u - np.clip(u, -0.2, 0.2)) - 8 * self.speed
            self.turn += self.dt / 4 * (9.81 * np.sin(self.tilt) - push * np.cos(self.tilt)) / 0.2
            self.speed += self.dt / 4 * push
            self.tilt += self.dt / 4 * self.turn


def record(machine, rows, law, stop=lambda y: False):
    """The readings and the inputs, where law(time, readings) gives each input."""
    readings, inputs = [], []
    while len(inputs) < rows and not stop(y := machine.read()):
        readings.append(y)
        inputs.append(law(len(inputs) * machine.dt, y))
        machine.step(inputs[-1])
    return np.array(readings), np.array(inputs)


def relay_test(heater):
    power = [1]

    def relay(_, y):
        power[0] = 1 if y[0] < 176 else 0 if y[0] > 180 else power[0]
        return power[0]

    return record(heater, 1000, relay)


def drive_tests(random, constants, low, high, gravity=lambda x: 1):
    """A slow ramp and a step, each way."""
    hold = constants[3] * gravity((low + high) / 2)
    return [
        record(
            Drive(random, start, constants, gravity),
            400,
            lambda t, _, sign=sign, slope=slope: hold + sign * (slope * t if slope else 4),
            lambda y: not low - 0.1 < y[0] < high + 0.1,
        )
        for start, sign in ((low, 1), (high, -1))
        for slope in (1, 0)
    ]


def exported(design_file, *flags):
    """The Python controller of a design."""
    done = run("export", design_file, "--to", "python", "-o", design_file.with_suffix(".py"), *flags)
    assert done.returncode == 0, done.stderr
    return runpy.run_path(design_file.with_suffix(".py"))["Controller"]()
