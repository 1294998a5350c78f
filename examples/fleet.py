"""Designs a gain for each device of a fleet, on Dask's worker processes. The devices are simulated motors."""

from __future__ import annotations

import bayeslqr
import numpy as np
from dask.distributed import Client, LocalCluster
from numpy.typing import NDArray

Log = tuple[NDArray[np.float64], NDArray[np.float64]]


def simulated_log(device: int) -> Log:
    """Position and speed under a random voltage. Each device has its own friction and torque constant."""
    random = np.random.default_rng(device)
    A = np.array([[1, 0.1], [0, random.uniform(0.8, 0.95)]])
    B = np.array([0, random.uniform(0.1, 0.3)])
    x, u = np.zeros((200, 2)), random.normal(size=200)
    for t in range(199):
        x[t + 1] = A @ x[t] + B * u[t] + random.normal(scale=0.02, size=2)
    return x, u


def design(log: Log) -> bayeslqr.Design:
    # Dask already keeps every core busy. The thread count changes no result.
    return bayeslqr.design(*log, state=["position", "speed"], input="voltage", dt=0.1, threads=1)


def design_fleet(logs: list[Log]) -> list[bayeslqr.Design]:
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        return list(client.gather(client.map(design, logs)))


if __name__ == "__main__":
    for device, result in enumerate(design_fleet([simulated_log(device) for device in range(8)])):
        print(device, result.status, result.K.tolist() if result.status == "ok" else result.reason)
