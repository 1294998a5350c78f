"""design, verify and identify."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from . import _core, _logs, _models
from ._arrays import matrix
from ._errors import DesignError, DesignWarning, InputError
from ._logs import Fields
from ._options import DesignOptions, IdentifyOptions, VerifyOptions, normalised
from ._results import Design, Posterior

if TYPE_CHECKING:
    from typing_extensions import Unpack

Result = TypeVar("Result", Design, Posterior)


def design(x: Any = None, u: Any = None, *, models: Any = None, **options: Unpack[DesignOptions]) -> Design:
    """The gain with the lowest expected LQR cost over the plants that the data allow, for u = −Kx.

    Parameters
    ----------
    x, u
        States and inputs, a row a sample: row t holds x[t] and the u[t] applied after it, and u may lack the
        last row. Each is one array or a list of rollouts. Or leave out u, and give as x a DataFrame or a
        log's path, or a list of them.
    models
        In place of data, plants that one gain must serve: (A, B) or (A, B, noise_cov), each a matrix or a
        stack of them; a discrete python-control system; a list of either; a ModelSet or a Posterior; or the
        path of a models file.
    Q, R
        The weights: a number, a diagonal or a matrix. Both default to 1.
    state, input
        A table's columns, or names for those of x and u.
    strict
        Raise DesignError unless the status is "ok".
    progress
        Called as progress(stage, fraction done). An exception from it ends the work.
    **options
        The flags of ``bayeslqr design``, with underscores, and ``from_`` for ``--from``: dt, rate, lags,
        offset, setpoint, integral, max_state, max_input, method, samples, seed and the rest.

    Raises
    ------
    InputError
        For bad input. Good input that yields no gain gives a warning, and a Design whose K raises.
    """
    settings = normalised("design", options)
    source = _source(x, u, models, settings)
    return _announced(Design(_core.design(source, settings), source), settings)


def verify(
    x: Any = None, u: Any = None, gain: Any = None, *, models: Any = None, **options: Unpack[VerifyOptions]
) -> Design:
    """The verdict on a given gain for u = −Kx, over the plants that the data allow or over ``models``.

    ``gain`` is a matrix; or a Design or its file, judged with its own rates, integrals, x0 and u0.
    The other arguments are those of ``design``.
    """
    settings = normalised("verify", options)
    if gain is None:
        raise InputError("The gain is missing. Call verify(x, u, gain=K), with a matrix or a Design.")
    source = _source(x, u, models, settings)
    if _logs.is_path(gain):
        gain = Design.from_json(Path(gain).read_text(encoding="utf-8"))
    if isinstance(gain, Design):
        text = _core.verify_design(source, gain.to_json(), settings)
    else:
        text = _core.verify(source, matrix(gain, "gain"), settings)
    return _announced(Design(text, source), settings)


def identify(x: Any, u: Any = None, **options: Unpack[IdentifyOptions]) -> Posterior:
    """The posterior over the plant: its centre, and ``samples`` draws. The arguments are ``design``'s."""
    settings = normalised("identify", options)
    return _announced(Posterior(_core.identify(_logs.read(x, u, settings), settings)), settings)


def _source(x: Any, u: Any, models: Any, settings: Fields) -> Fields:
    first = x[0] if isinstance(x, (list, tuple)) and x else x
    if models is None and u is None and (isinstance(x, Posterior) or _models.is_system(first)):
        x, models = None, x
    if (models is None) == (x is None) or (models is not None and u is not None):
        raise InputError("Give either data, as (x, u) or a table, or models=.")
    if models is None:
        return _logs.read(x, u, settings)
    fields = _models.to_fields(models.samples if isinstance(models, Posterior) else models)
    return _core.labelled(fields, settings)


def _announced(result: Result, settings: Fields) -> Result:
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=3)
    if result.status != "ok":
        verdict = DesignWarning(result.status, result.reason or "", casts_doubt=True)
        if settings.get("strict"):
            raise DesignError(str(verdict), result)
        warnings.warn(verdict, stacklevel=3)
    return result
