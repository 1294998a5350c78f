"""What a user of SIPPY and python-control would run: N4SID at a given order, then LQG.

n4sid_lqg.py LOG ORDER Q
"""

import json
import sys
from typing import Any

import control
import numpy as np
from numpy.typing import NDArray
from sippy_unipi import system_identification


def controller(y: NDArray[np.float64], u: NDArray[np.float64], order: int, q: float) -> dict[str, Any]:
    horizon = min(max(20, 2 * order), len(y) // 8)
    fit = system_identification(y.T, u.T, "N4SID", SS_fixed_order=order, SS_f=horizon)
    A, B, C = fit.A, fit.B, fit.C
    weight = q * C.T @ C + 1e-10 * np.eye(len(A))
    K = control.dlqr(A, B, (weight + weight.T) / 2, np.eye(B.shape[1]))[0]
    # SIPPY's Kalman gain is the predictor's, A times the filter's.
    L = np.linalg.lstsq(A, fit.K, rcond=None)[0]
    kept = np.eye(len(A)) - L @ C
    law = {"A": (A - B @ K) @ kept, "B": (A - B @ K) @ L, "C": -K @ kept, "D": -K @ L}
    return {key: part.tolist() for key, part in law.items()}


if __name__ == "__main__":
    log = np.genfromtxt(sys.argv[1], delimiter=",", names=True)
    y, u = (np.transpose([log[name] for name in log.dtype.names or () if name[0] == first]) for first in "xu")
    print(json.dumps(controller(y, u, int(sys.argv[2]), float(sys.argv[3]))))
