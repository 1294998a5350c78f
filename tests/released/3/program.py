"""A program written against the third release. It must pass as it stands: do not adapt it.

It writes into the current folder.
"""

import json
import pickle
import runpy

import bayeslqr
import numpy as np

# A simulated oven with two lags and a dead time, under the signal that `excite` gives.
signal = bayeslqr.excite(dt=0.5, response_time=2, amplitude=10, duration=400, input="heater", seed=1)
assert isinstance(signal, bayeslqr.Excitation) and signal.signal.shape == (800, 1)
assert (signal.inputs, signal.dt, signal.duration, signal.response_time) == (["heater"], 0.5, 400, 2)
assert np.abs(signal.signal).max() <= signal.amplitude[0] == 10 and isinstance(signal.warnings, list)
assert "heater" in signal.to_csv("signal.csv") and repr(signal)
random, push = np.random.default_rng(0), signal.signal[:, 0]
inner, outer = 0.0, np.zeros(800)
for t in range(2, 799):
    outer[t + 1] = outer[t] + 0.05 * (inner - outer[t])
    inner += 0.3 * (1.5 * push[t - 2] - inner)
table = {"temp": 120 + outer + 0.02 * random.normal(size=800), "heater": 40 + push}

plant = bayeslqr.fit(table, state="temp", input="heater", dt=0.5, smooth_input="off")
assert isinstance(plant, bayeslqr.FittedPlant) and (plant.status, plant.reason) == ("ok", None)
assert (plant.states, plant.inputs, plant.dt, plant.warnings) == (["temp"], ["heater"], 0.5, [])
assert plant.model.transitions > 700 and plant.settings["options"]["seed"] == 0 and repr(plant)
plant = pickle.loads(pickle.dumps(plant))

judged = {"setpoint": 120, "samples": 100, "validate": 1000}
goals = {
    "max_sensitivity": 1.7,
    "gain_margin": 6,
    "phase_margin": 40,
    "max_input_noise": 1,
    "response_time": 1,
}
step = {"max_overshoot": 0.1, "step": 5, "input_min": 0, "input_max": 100}
design = plant.design(controller="pid", compare=(0.5, 0.02), pool=1000, **judged, **goals, **step)
assert design.status == "ok" and design.cost.kind == "step-load" and design.cost.median > 0
[loop] = design.pid
assert (loop.state, loop.input, loop.averaged, loop.settings, loop.lines) == ("temp", "heater", 1, {}, None)
assert loop.kc == loop.kp > 0 and loop.filter_time >= 0
assert np.allclose([loop.kp / loop.ti, loop.kp * loop.td], [loop.ki, loop.kd])
asked = {goal.name: goal for goal in design.goals}
for name, value in goals.items():
    goal = asked[name.replace("_", "-")]
    assert goal.asked == value and goal.met and goal.reached > 0
assert asked["max-input-noise"].input == "heater" and design.input_noise[0] > 0
assert design.margins.worst.sensitivity > 1 and design.margins.complementary > 0 < design.margins.crossover_hz
assert (design.pi_cost is None or design.pi_cost > 0) and design.next_log is None
try:
    raise AssertionError(design.K)
except bayeslqr.DesignError as error:
    assert error.result is design

process = design.plant
assert process.gain.low <= process.gain.high and abs(process.gain.value - 1.5) < 0.15
assert process.slope is None and process.motor is None
assert process.time_constants[0].value > process.dead_time.value > 0

before = design.compared
assert (before.pid[0].kp, before.pid[0].ki, before.controller.D[0, 0]) == (0.5, 0.02, -0.5)
assert before.cost.mean > 0 and before.stability.samples == 1000 and before.margins.phase > 0
assert before.input_noise[0] > 0 and before.goals and before.cost_ratio > 0 and 0 <= before.design_better <= 1

path = design.reference
assert path.tracked == [0] and path.steady.shape == path.rate.shape == path.acceleration.shape == (2, 1)
assert path.A is None or (path.B.shape, path.C.shape) == ((len(path.A), 1), (2, len(path.A)))
assert path.input_spread is None or path.input_spread[0] > 0
[figures] = path.steps
assert (figures.state, figures.size) == ("temp", 5) and figures.rise_time > 0 and figures.settling_time > 0
assert min(figures.overshoot, figures.worst_overshoot, figures.unshaped_overshoot, figures.steady_error) >= 0
assert 0 <= figures.least_input[0] < figures.most_input[0] <= 100 and figures.limited in (True, False)

assert plant.verify(design, **judged).status == "ok"
assert bayeslqr.design(plant, controller="pi", compare=design, pool=1000, **judged).pid[0].kd == 0
typed = bayeslqr.verify(plant, pid=(1, 0.05, 0.5, 0.5), **judged).pid[0]
assert (typed.kp, typed.ki, typed.kd, typed.filter_time) == (1, 0.05, 0.5, 0.5)
assert "<svg" in design.report() and json.loads(design.to_json())["pid"][0]["kp"] == loop.kp

[own] = plant.design(for_="simple-pid", pool=1000, **judged).pid
assert np.isclose(own.settings["Ki"], own.ki, rtol=1e-3) and "PID(" in own.lines

tracking = plant.design(track="temp", integral="temp", Q=[10, 0.1], pool=1000, **judged, **step)
assert tracking.K.shape == (1, 2) and tracking.reference.steps[0].unshaped_overshoot is None
for each in (design, tracking):
    each.export("python", "law.py", compensate=False)
    inputs = []
    for controller in (bayeslqr.Controller(each, compensate=False), runpy.run_path("law.py")["Controller"]()):
        controller.start([118], [38])
        inputs.append([controller.step([118]), controller.step([118.1], [150]), controller.step([118.2])])
        inputs[-1].append(controller.step([118.3], r=[119], r_rate=[0.1], r_acceleration=[0]))
        controller.reset()
        inputs[-1].append(controller.step([120]))
    assert np.allclose(*inputs) and np.allclose([inputs[0][0], inputs[0][-1]], [[38], each.u0])

assert bayeslqr.excite(plant, amplitude=5, controller="pi", pool=1000, **judged).response_time > 0
print("passed")
