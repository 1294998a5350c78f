"""What a user of SIPPY and python-control would run: N4SID at a given order, then LQG.

n4sid_lqg.py LOG ORDER Q
"""

import json
import sys
import time

import control
import numpy as np
from sippy_unipi import system_identification

if __name__ == "__main__":
    log = np.genfromtxt(sys.argv[1], delimiter=",", names=True)
    y, u = (np.array([log[name] for name in log.dtype.names or () if name[0] == first]) for first in "xu")
    order, q = int(sys.argv[2]), float(sys.argv[3])
    start = time.perf_counter()
    horizon = min(max(20, 2 * order), y.shape[1] // 8)
    fit = system_identification(y, u, "N4SID", SS_fixed_order=order, SS_f=horizon)
    A, B, C = fit.A, fit.B, fit.C
    weight = q * C.T @ C + 1e-10 * np.eye(len(A))
    K = control.dlqr(A, B, (weight + weight.T) / 2, np.eye(len(u)))[0]
    # SIPPY's Kalman gain is the predictor's, A times the filter's.
    L = np.linalg.lstsq(A, fit.K, rcond=None)[0]
    kept = np.eye(len(A)) - L @ C
    law = {"A": (A - B @ K) @ kept, "B": (A - B @ K) @ L, "C": -K @ kept, "D": -K @ L}
    taken = time.perf_counter() - start
    print(json.dumps({"controller": {key: part.tolist() for key, part in law.items()}, "seconds": taken}))
