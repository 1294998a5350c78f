"""From 100 samples of the 12-state benchmark to the gain: against Algorithm 1 in CVXPY with Clarabel."""

import json
import multiprocessing
import tempfile
import time
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
from measure import REPEATS, benchmark_models, our_design, report
from scipy.linalg import solve_discrete_lyapunov, sqrtm

Q = 1e-3
TIME_LIMIT = 60


def common_lyapunov_gain(plants: list[Any]) -> Any:
    n = len(plants[0][0])
    eye, zero = np.eye(n), np.zeros((n, n))
    Y, Z, L = cp.Variable((n, n), symmetric=True), cp.Variable((n, n), symmetric=True), cp.Variable((n, n))
    lmis = [cp.bmat([[Z, eye], [eye, Y]]) >> 0]
    for A, B in plants:
        F, S = A @ Y - B @ L, Q**0.5 * Y
        lmis.append(
            cp.bmat([[Y, F.T, S, L.T], [F, Y, zero, zero], [S, zero, eye, zero], [L, zero, zero, eye]]) >> 0
        )
    cp.Problem(cp.Minimize(cp.trace(Z)), lmis).solve(solver=cp.CLARABEL)
    return L.value @ np.linalg.inv(Y.value)


def algorithm_1(models: Path, optimum: float) -> None:
    """Returns once the mean cost is within 1% of the optimum."""
    plants = [
        (np.array(model["A"]), np.array(model["B"])) for model in json.loads(models.read_text())["models"]
    ]
    n = len(plants[0][0])
    eye, zero = np.eye(n), np.zeros((n, n))
    gain = common_lyapunov_gain(plants)
    for _ in range(500):
        current = [solve_discrete_lyapunov((A - B @ gain).T, Q * eye + gain.T @ gain) for A, B in plants]
        if np.mean([np.trace(X) for X in current]) <= 1.01 * optimum:
            return
        K, lmis, costs = cp.Variable((n, n)), [], []
        for (A, B), X_now in zip(plants, current, strict=False):
            root = np.real(sqrtm(X_now))
            inverse = np.linalg.inv(root)
            X = cp.Variable((n, n), symmetric=True)  # in units of X_now
            F, U = root @ (A - B @ K) @ inverse, K @ inverse
            lmis.append(
                cp.bmat([[X - Q * inverse @ inverse, F.T, U.T], [F, 2 * eye - X, zero], [U, zero, eye]]) >> 0
            )
            costs.append(cp.trace(X_now @ X))
        cp.Problem(cp.Minimize(sum(costs) / len(costs)), lmis).solve(solver=cp.CLARABEL)
        gain = K.value
    raise RuntimeError("Algorithm 1 did not come within 1% of the optimum")


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        # The small case shows that the peer does reach our cost.
        for states, samples in ((3, 20), (12, 100)):
            models = benchmark_models(Path(folder), states, samples)
            ours = [our_design(models) for _ in range(REPEATS)]
            peer = multiprocessing.get_context("fork").Process(
                target=algorithm_1, args=(models, ours[0].cost)
            )
            start = time.perf_counter()
            peer.start()
            peer.join(TIME_LIMIT)
            taken, cut_short = time.perf_counter() - start, peer.is_alive()
            peer.kill()
            if not cut_short and peer.exitcode != 0:
                raise RuntimeError("the peer failed")
            outcome = (
                f"cut short after {taken:.0f} s, so more than" if cut_short else f"done in {taken:.1f} s"
            )
            report(
                f"n = {states}, M = {samples}, CVXPY {outcome}", [taken / each.to_optimum for each in ours]
            )


if __name__ == "__main__":
    run()
