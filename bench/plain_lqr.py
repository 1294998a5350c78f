"""What one would write without bayeslqr: least squares and LQR on a QUBE log. Prints K."""

import json
import sys

import control
import numpy as np
import pandas as pd
from scipy.signal import lfilter

log = pd.read_csv(sys.argv[1], skipinitialspace=True, usecols=["t", "theta", "alpha", "plant_input"])
angles = log[["theta", "alpha"]].to_numpy()
rates = lfilter([50, -50], [1 + 50 * 0.002, -1], angles - angles[0], axis=0)
kept = log["t"].to_numpy() >= 1
x, u = np.hstack([angles, rates])[kept], log[["plant_input"]].to_numpy()[kept]
theta = np.linalg.lstsq(np.hstack([x, u])[:-1], x[1:], rcond=None)[0].T
print(json.dumps(control.dlqr(theta[:, :4], theta[:, 4:], np.eye(4), np.eye(1))[0].tolist()))
