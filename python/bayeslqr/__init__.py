"""Feedback gains from logged data, with a verdict on their stability.

``design(x, u, Q=1, R=1).K`` is the gain for u = −Kx that has the lowest expected LQR cost over the
plants that the logged states x and inputs u allow.
"""

from ._api import FittedPlant, design, excite, fit, identify, verify
from ._core import version as _version
from ._errors import DesignError, DesignWarning, InputError
from ._models import ModelSet
from ._results import Controller, Design, Excitation, Posterior

__version__ = _version()
__all__ = [
    "Controller",
    "Design",
    "DesignError",
    "DesignWarning",
    "Excitation",
    "FittedPlant",
    "InputError",
    "ModelSet",
    "Posterior",
    "design",
    "excite",
    "fit",
    "identify",
    "verify",
]

# Tracebacks and pickles then use the public names, which stay put.
for _name in __all__:
    globals()[_name].__module__ = __name__
