"""Results. Their attributes are the keys of the command's JSON."""

from __future__ import annotations

import html
import importlib
from collections.abc import Callable
from dataclasses import dataclass, field
from os import PathLike, fsencode
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _models
from ._arrays import Array, vector
from ._errors import Cure, DesignError, DesignWarning, InputError
from ._logs import Fields

Status = Literal["ok", "doubtful", "no-gain"]
T = TypeVar("T")


@dataclass(frozen=True)
class Stability:
    """How many fresh draws from the whole posterior, or of the models given, a gain leaves unstable."""

    samples: int
    unstable: int
    probability: float
    lower_bound: float | None
    """One-sided 95% Clopper–Pearson. None for given models."""


@dataclass(frozen=True)
class Cost:
    """The mean of x'Qx + u'Ru over the design's models, its median, and the last SDP's optimal value.

    Where ``kind`` is "step-load", the cost is the integrated squared error after a step load.
    """

    mean: float | None
    bound: float | None
    median: float | None = None
    kind: str = "lqr"


@dataclass(frozen=True)
class Solver:
    """How the optimisation went. ``costs`` starts at the first stabilising gain."""

    converged: bool
    iterations: int
    costs: list[float]


@dataclass(frozen=True, eq=False)
class Fit:
    """The posterior's centre, ξ⁺ = Aξ + Bu + offset + w. ξ is the states, then the model's memory."""

    lags: int
    transitions: int
    states: list[str]
    A: Array
    B: Array
    noise_cov: Array
    offset: Array | None
    spectral_radius: float
    basis: str = "lags"
    dead_zone: Array | None = None
    friction: Array | None = None
    friction_speed: Array | None = None


@dataclass(frozen=True, eq=False)
class Baseline:
    """LQR for the least-squares model with one lag, judged on the same models as the design."""

    K: Array
    mean_cost: float | None
    stability: Stability


@dataclass(frozen=True, eq=False)
class Guarantees:
    """What is proved: a radius of stability in standard errors, and with ``hull=True`` a Lyapunov matrix."""

    radius: float | None
    covers_region: bool | None
    hull: Array | None


@dataclass(frozen=True, eq=False)
class StateSpace:
    """A whole controller: s⁺ = As + B (y − x0), u = u0 + Cs + D (y − x0), with y the logged states."""

    A: Array
    B: Array
    C: Array
    D: Array


@dataclass(frozen=True, eq=False)
class Rival:
    """The same kind of controller, designed for the posterior's centre alone and judged like the design."""

    K: Array | None
    controller: StateSpace
    mean_cost: float | None
    stability: Stability


@dataclass(frozen=True)
class Margins:
    """At the plant's inputs, for the centre. None means no limit. ``worst`` is for the worst 5% of draws."""

    gain: list[float | None]
    phase: float | None
    delay: float | None
    disk: float | None
    worst: Margins | None = None
    sensitivity: float | None = None
    complementary: float | None = None
    crossover_hz: float | None = None


@dataclass(frozen=True)
class Pid:
    """One loop: u = kp e + ki ∫e dt + kd de/dt, with e = x0 − y. kc, ti and td are the ISA form's."""

    state: str
    input: str
    kp: float
    ki: float
    kd: float
    filter_time: float
    kc: float
    ti: float
    td: float
    averaged: int = 1
    settings: dict[str, float] = field(default_factory=dict, hash=False)
    """With ``for_``, the firmware's own names and values. ``lines`` has them ready to paste."""
    lines: str | None = None
    setpoint_weight: float = 1.0
    step: StepFigures | None = field(default=None, compare=False)
    """Of these gains in the firmware, or else in a plain PID block."""


@dataclass(frozen=True, eq=False)
class StepFigures:
    """What a step in one tracked state's reference does on the best fit. Shares are of the step."""

    state: str
    size: float
    rise_time: float | None
    settling_time: float | None
    overshoot: float
    worst_overshoot: float
    unshaped_overshoot: float | None
    steady_error: float
    least_input: Array
    most_input: Array
    limited: bool


@dataclass(frozen=True)
class MoveFigures:
    """What the move does on the best fit, in the law that will run, and on the worst of the fresh plants."""

    state: str
    from_: float
    to: float
    rise_time: float | None
    settling_time: float | None
    overshoot: float
    overshoot_size: float
    worst_rise_time: float | None
    worst_settling_time: float | None
    worst_overshoot: float
    worst_overshoot_size: float
    cycle_period: float | None
    band: float
    settled: float
    tripped: float


@dataclass(frozen=True)
class LoadFigures:
    """What a step load at the first input does to the first state, on the best fit."""

    size: float
    peak_error: float
    integrated_error: float
    recovery_time: float | None


@dataclass(frozen=True, eq=False)
class Reference:
    """The path that the controller follows, with a row for each measured state and then each input."""

    tracked: list[int]
    steps: list[StepFigures]
    steady: Array
    rate: Array
    acceleration: Array
    A: Array | None
    B: Array | None
    C: Array | None
    input_spread: Array | None
    drive: dict[str, float] | None = None
    waits: bool = False


@dataclass(frozen=True)
class Goal:
    """What was asked for, and what fresh draws reach. Only the noise has an ``input``."""

    name: str
    input: str | None
    asked: float
    reached: float
    met: bool
    of_exported_code: bool = False


@dataclass(frozen=True)
class Estimate:
    """A value for the best fit, and the interval that holds 95% of the draws."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Motor:
    """u = kS sign(v) + kV v + kA a + kG, with kG times the position's cosine where ``gravity`` says so."""

    kS: Estimate
    kV: Estimate
    kA: Estimate
    kG: Estimate
    measures: str
    gravity: str


@dataclass(frozen=True)
class Level:
    """The plant at rest at one value of an input. ``gain`` is over that at the operating point."""

    state: str
    input: str
    state_value: float | None
    input_value: float
    gain: Estimate
    lag: Estimate | None


@dataclass(frozen=True)
class Stiction:
    """An actuator that stays until its input is ``band`` away, and then slips by ``jump``."""

    input: str
    band: Estimate
    jump: Estimate


@dataclass(frozen=True)
class RateLimit:
    """``signal`` is the input or a state, and changes by at most ``rate`` in a second."""

    input: str
    signal: str
    rate: Estimate


@dataclass(frozen=True, eq=False)
class OutputTable:
    """Straight lines between these points turn the controller's output into the input to apply."""

    input: str
    output: Array
    applied: Array


@dataclass(frozen=True, eq=False)
class Schedule:
    """Tables that straighten the plant's curves, and a PID's gains at each of ``levels``."""

    tables: list[OutputTable]
    levels: Array | None
    kp: Array | None
    ki: Array | None
    kd: Array | None
    filter_time: Array | None


@dataclass(frozen=True)
class Resonance:
    """A pair of lightly damped poles, which makes a sharp peak."""

    hertz: Estimate
    damping: Estimate


@dataclass(frozen=True)
class NotchFilter:
    """(s² + 2 width depth ω s + ω²) / (s² + 2 width ω s + ω²), with ω = 2π hertz."""

    hertz: float
    width: float
    depth: float


@dataclass(frozen=True)
class FeedForwardTerm:
    """Adds gain (1 + lead s) / (1 + lag s) times a signal's delayed departure from rest to an input."""

    signal: str
    input: str
    rest: float
    gain: Estimate
    lead: Estimate
    lag: Estimate
    delay: Estimate
    error_share: float | None


@dataclass(frozen=True)
class ProcessModel:
    """A single loop's plant as a gain, lags and a dead time. One that integrates has a slope, and no gain."""

    gain: Estimate | None
    slope: Estimate | None
    time_constants: list[Estimate]
    dead_time: Estimate
    motor: Motor | None = None
    levels: list[Level] = field(default_factory=list)
    stiction: list[Stiction] = field(default_factory=list)
    rate_limit: list[RateLimit] = field(default_factory=list)
    resonances: list[Resonance] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Compared:
    """The present tuning, judged like the design. ``cost_ratio`` is over the design's cost."""

    pid: list[Pid]
    controller: StateSpace
    cost: Cost
    stability: Stability
    margins: Margins | None
    input_noise: Array | None
    goals: list[Goal]
    cost_ratio: float
    design_better: float
    move: MoveFigures | None = None
    load: LoadFigures | None = None
    notches: list[NotchFilter] = field(default_factory=list)


def _optional(kind: Callable[..., T], fields: Fields | None) -> T | None:
    return None if fields is None else kind(**fields)


def _baseline(stability: Fields, **rest: Any) -> Baseline:
    return Baseline(stability=Stability(**stability), **rest)


def _warning(message: str | None, cure: Fields, **rest: Any) -> DesignWarning:
    warning = DesignWarning(message=_core.spelled(message or ""), **rest)
    warning.cure = Cure(cure["text"] and _core.spelled(cure["text"]), cure["flag"], cure["needs_data"])
    return warning


def _system(fields: Fields) -> StateSpace:
    inputs, measured = fields["D"].shape
    empty = {"A": (0, 0), "B": (0, measured), "C": (inputs, 0)}
    return StateSpace(**{key: np.zeros(empty[key]) if part is None else part for key, part in fields.items()})


def _rival(controller: Fields, stability: Fields, **rest: Any) -> Rival:
    return Rival(controller=_system(controller), stability=Stability(**stability), **rest)


def _margins(worst: Fields, **centre: Any) -> Margins:
    return Margins(worst=Margins(**worst), **centre)


def _motor(measures: str, gravity: str, **constants: Fields) -> Motor:
    estimates = {name: Estimate(**constant) for name, constant in constants.items()}
    return Motor(measures=measures, gravity=gravity, **estimates)


def _with_estimates(fields: Fields) -> Fields:
    return {key: Estimate(**value) if isinstance(value, dict) else value for key, value in fields.items()}


def _plant(time_constants: list[Fields], motor: Fields | None, **rest: Any) -> ProcessModel:
    for key, kind in (
        ("levels", Level),
        ("stiction", Stiction),
        ("rate_limit", RateLimit),
        ("resonances", Resonance),
    ):
        rest[key] = [kind(**_with_estimates(fields)) for fields in rest[key]]
    lags = [Estimate(**lag) for lag in time_constants]
    return ProcessModel(time_constants=lags, motor=_optional(_motor, motor), **_with_estimates(rest))


def _schedule(tables: list[Fields], **gains: Any) -> Schedule:
    return Schedule(tables=[OutputTable(**table) for table in tables], **gains)


def _pid(step: Fields | None, **rest: Any) -> Pid:
    return Pid(step=_optional(StepFigures, step), **rest)


def _reference(steps: list[Fields], **rest: Any) -> Reference:
    return Reference(steps=[StepFigures(**step) for step in steps], **rest)


def _move(**fields: Any) -> MoveFigures:
    return MoveFigures(from_=fields.pop("from"), **fields)


def _compared(**fields: Any) -> Compared:
    parts: Fields = {
        "pid": [_pid(**loop) for loop in fields["pid"]],
        "controller": _system(fields["controller"]),
        "cost": Cost(**fields["cost"]),
        "stability": Stability(**fields["stability"]),
        "margins": _optional(_margins, fields["margins"]),
        "goals": [Goal(**goal) for goal in fields["goals"]],
        "move": _optional(_move, fields["move"]),
        "load": _optional(LoadFigures, fields["load"]),
        "notches": [NotchFilter(**notch) for notch in fields["notches"]],
    }
    return Compared(**(fields | parts))


def _written(text: str, path: str | PathLike[str] | None) -> str:
    if path is not None:
        _core.write_file(fsencode(path), text)
    return text


def _running(input_min: ArrayLike | None, input_max: ArrayLike | None, compensate: bool | None) -> Fields:
    given = {"input_min": input_min, "input_max": input_max}
    limits = {name: vector(limit, name) for name, limit in given.items() if limit is not None}
    return {**limits, "compensate": compensate, "no_compensate": compensate is False}


@dataclass(frozen=True, eq=False)
class NextLog:
    """What to record next, as ``excite`` takes it."""

    duration: float
    response_time: float
    amplitude: Array
    command: str


class Excitation:
    """A ``signal`` to add to the inputs in the next run, with a row for each ``dt``."""

    def __init__(self, fields: Fields, signal: Array, csv: str, summary: str) -> None:
        self.signal = signal
        self.inputs: list[str] = fields["inputs"]
        self.dt: float = fields["dt"]
        self.duration: float = fields["duration"]
        self.response_time: float = fields["response_time"]
        self.amplitude: Array = fields["amplitude"]
        self.levels: Array | None = fields["levels"]
        self.warnings: list[DesignWarning] = [_warning(**warning) for warning in fields["warnings"]]
        self._csv = csv
        self._summary = summary

    def to_csv(self, path: str | PathLike[str] | None = None) -> str:
        """The time and the signal, as the command writes them."""
        return _written(self._csv, path)

    def __repr__(self) -> str:
        return self._summary.rstrip()


class Result:
    def __init__(self, fields: Fields) -> None:
        self.status: Status = fields["status"]
        self.reason: str | None = fields["reason"] and _core.spelled(fields["reason"])
        self.states: list[str] = fields["states"]
        self.inputs: list[str] = fields["inputs"]
        self.dt: float | None = fields["dt"]
        self.model: Fit | None = _optional(Fit, fields["model"])
        self.warnings: list[DesignWarning] = [_warning(**warning) for warning in fields["warnings"]]
        self.settings: dict[str, Any] = fields["settings"]


class Design(Result):
    """A gain for u = u0 − K (x − x0), and the verdict on it.

    Read ``status`` first: "ok", "doubtful" or "no-gain", with a ``reason`` for the last two. ``states`` and
    ``inputs`` label K's columns and rows. In a notebook a design shows as its report.
    """

    def __init__(
        self, text: str, source: Fields | None = None, fitted: _core.FittedPlant | None = None
    ) -> None:
        fields = _core.design_from_json(text)
        super().__init__(fields)
        self._json = text
        self._source = source
        self._fitted = fitted  # spares the report another fit
        self._gain: Array | None = fields["K"]
        self.method: str | None = fields["method"]
        self.x0: Array = fields["x0"]
        self.u0: Array = fields["u0"]
        self.Q: Array = fields["Q"]
        self.R: Array = fields["R"]
        self.rates: dict[str, Any] = fields["rates"]
        self.integrals: list[int] = fields["integrals"]
        self.projected_integrals: bool = fields["projected_integrals"]
        self.cost: Cost = Cost(**fields["cost"])
        self.stability: Stability | None = _optional(Stability, fields["stability"])
        self.solver: Solver = Solver(**fields["solver"])
        self.least_squares: Baseline | None = _optional(_baseline, fields["least_squares"])
        self.guarantees: Guarantees = Guarantees(**fields["guarantees"])
        self.controller: StateSpace | None = fields["controller"] and _system(fields["controller"])
        self.anti_windup: Array | None = fields["anti_windup"]
        self.centre: Rival | None = _optional(_rival, fields["centre"])
        self.margins: Margins | None = _optional(_margins, fields["margins"])
        self.disturbance: Array | None = fields["disturbance"]
        self.dynamic_cost: float | None = fields["dynamic_cost"]
        self.pid: list[Pid] = [_pid(**loop) for loop in fields["pid"]]
        self.pi_cost: float | None = fields["pi_cost"]
        self.goals: list[Goal] = [Goal(**goal) for goal in fields["goals"]]
        self.input_noise: Array | None = fields["input_noise"]
        self.plant: ProcessModel | None = _optional(_plant, fields["plant"])
        self.compared: Compared | None = _optional(_compared, fields["compared"])
        self.reference: Reference | None = _optional(_reference, fields["reference"])
        self.next_log: NextLog | None = _optional(NextLog, fields["next_log"])
        self.schedule: Schedule | None = _optional(_schedule, fields["schedule"])
        self.range: Array | None = fields["range"]
        self.move: MoveFigures | None = _optional(_move, fields["move"])
        self.load: LoadFigures | None = _optional(LoadFigures, fields["load"])
        self.notches: list[NotchFilter] = [NotchFilter(**notch) for notch in fields["notches"]]
        self.feedforward: list[FeedForwardTerm] = [
            FeedForwardTerm(**_with_estimates(term)) for term in fields["feedforward"]
        ]
        self.cascade_margins: list[Margins] = [Margins(**each) for each in fields["cascade_margins"]]
        self.cascade_cost: float | None = fields["cascade_cost"]
        self.notch_cost: float | None = fields["notch_cost"]

    @property
    def K(self) -> Array:
        """The gain, inputs × states, with the sign of ``control.dlqr``. Raises DesignError without one."""
        if self.pid:
            raise DesignError("A PID has no K. Its gains are in pid.", self)
        if self._gain is None and self.controller is not None:
            raise DesignError(
                "A dynamic controller has no K. Use controller, to_control() or export().", self
            )
        if self._gain is None:
            raise DesignError(f"There is no gain. {self.reason}", self)
        return self._gain

    def to_control(self) -> Any:
        """The whole controller as a python-control system, from y − x0 to u − u0.

        It holds the minus sign, so close the loop with ``control.feedback(plant, it, sign=1)``.
        """
        if self.controller is None:
            raise DesignError(f"There is no controller. {self.reason}", self)
        control = importlib.import_module("control")
        A, B, C, D = vars(self.controller).values()
        measured = self.states[: D.shape[1]]
        labels = [[name.replace(".", "_") for name in names] for names in (measured, self.inputs)]
        return control.ss(A, B, C, D, self.dt or True, inputs=labels[0], outputs=labels[1])

    @classmethod
    def from_json(cls, text: str) -> Design:
        """Reads the formats bayeslqr-design/1 to /5. The result has no data, and so no report."""
        return cls(text)

    def to_json(self) -> str:
        """What ``bayeslqr design --json`` prints."""
        return self._json

    def report(self, path: str | PathLike[str] | None = None) -> str:
        """The report as one web page, which is also written to ``path`` if there is one."""
        if self._source is None:
            raise InputError("A design from JSON has no data. Use verify(x, u, gain=design).report().")
        return _written(_core.report(self._fitted or self._source, self._json), path)

    def export(
        self,
        to: Literal["c", "matlab", "python"],
        path: str | PathLike[str] | None = None,
        *,
        name: str | None = None,
        precision: Literal["double", "float"] = "double",
        input_min: ArrayLike | None = None,
        input_max: ArrayLike | None = None,
        compensate: bool | None = None,
    ) -> str:
        """Source code that does what ``Controller`` does. It is also written to ``path`` if there is one.

        ``name`` is the prefix of C's names, or the MATLAB function's name, by default that of its file.
        ``precision`` is for C. ``compensate`` is as for ``Controller``.
        """
        if precision not in ("double", "float"):
            raise InputError(f"precision is {precision!r}. It must be 'double' or 'float'.")
        if name is None and to == "matlab" and path is not None:
            name = Path(path).stem
        settings = {"name": name, "single_precision": precision == "float"}
        return _written(
            _core.export(self._json, to, settings | _running(input_min, input_max, compensate)), path
        )

    def __repr__(self) -> str:
        return _core.design_summary(self._json).rstrip()

    def _repr_html_(self) -> str | None:
        if self._source is None:
            return None
        # The frame keeps the page's styles and the notebook's apart.
        frame = 'sandbox title="bayeslqr report" style="width:100%;height:48em;border:0"'
        return f'<iframe {frame} srcdoc="{html.escape(self.report())}"></iframe>'

    def __reduce__(self) -> tuple[Any, ...]:
        return Design, (self._json, self._source)


class Controller:
    """A design's control law with its rate filters and integrators, stepped once a sample.

    A limit is one number, or one for each input. An integral is held while it would push a clipped input
    further. ``compensate`` adds the inverse of the model's friction and dead zone. By default, only a design
    with ``track`` adds any, and only the dead zone's.
    """

    def __init__(
        self,
        design: Design,
        *,
        input_min: ArrayLike | None = None,
        input_max: ArrayLike | None = None,
        compensate: bool | None = None,
    ) -> None:
        self._law = _core.Controller(design.to_json(), _running(input_min, input_max, compensate))

    def step(
        self,
        y: ArrayLike,
        r: ArrayLike | None = None,
        r_rate: ArrayLike | None = None,
        r_acceleration: ArrayLike | None = None,
        *,
        exogenous: ArrayLike | None = None,
    ) -> Array:
        """The input to apply now, given the logged states without their rates.

        ``r`` has the tracked states' references, and stays until it is given again. It may jump, and the
        controller shapes the move. With its rate and acceleration, it is a planned move, followed as given.
        ``exogenous`` has the signals of the feed-forward, which stay too.
        """
        given = {"r": r, "r_rate": r_rate, "r_acceleration": r_acceleration}
        names = [name for name, value in given.items() if value is not None]
        if names not in ([], ["r"], list(given)):
            raise InputError("Give r alone, or r with both r_rate and r_acceleration.")
        if exogenous is not None:
            self._law.set_exogenous(vector(exogenous, "exogenous"))
        return self._law.step(vector(y, "y"), *(vector(given[name], name) for name in names))

    def start(self, y: ArrayLike, u: ArrayLike, *, exogenous: ArrayLike | None = None) -> None:
        """Takes over from the input ``u`` without a bump, as if the reference had long been ``y``."""
        if exogenous is None:
            self._law.start(vector(y, "y"), vector(u, "u"))
        else:
            self._law.start_with(vector(y, "y"), vector(u, "u"), vector(exogenous, "exogenous"))

    def reset(self) -> None:
        """Forgets the past: the next step has zero rates and integrals, and the reference is x0."""
        self._law.reset()


class Posterior(Result):
    """What the data say about the plant: its centre ``model``, and ``samples`` from the confidence region."""

    def __init__(self, fields: Fields) -> None:
        super().__init__(fields)
        self._fields = {**fields, "models": []}
        self._samples = _models.from_fields(fields)

    @property
    def samples(self) -> _models.ModelSet:
        """Stabilisable draws. Raises DesignError where the data cannot identify the plant."""
        if len(self._samples) == 0:
            raise DesignError(f"There are no samples. {self.reason}", self)
        return self._samples

    @classmethod
    def from_json(cls, text: str) -> Posterior:
        """Reads what ``bayeslqr identify`` writes."""
        return cls(_core.identification_from_json(text))

    def to_json(self) -> str:
        """What ``bayeslqr identify --json`` prints."""
        return _core.identification_to_json(self._all_fields())

    def _all_fields(self) -> Fields:
        models = _models.to_fields(self._samples)["models"] if len(self._samples) > 0 else []
        return {**self._fields, "models": models}

    def __repr__(self) -> str:
        return _core.identification_summary(self._all_fields()).rstrip()

    def __reduce__(self) -> tuple[Any, ...]:
        return Posterior.from_json, (self.to_json(),)
