"""From 100 samples of the 12-state benchmark to the gain: against L-BFGS on batched numpy and on jitted JAX.

The peers get the same start, preconditioner and tolerance as ours. JAX's compilation is not timed.
"""

import json
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np
from measure import REPEATS, benchmark_models, our_design, report, require_same, seconds
from scipy.linalg import solve_discrete_are

Q = 1e-3
Evaluate = Callable[[Any, Any, Any], Any]


def evaluate(xp: Any, while_loop: Any, A: Any, B: Any, K: Any) -> Any:
    """The mean cost, its gradient and the Gauss-Newton factors, by doubling on the whole batch."""

    def double(state: Any) -> Any:
        P, X, Sigma = state
        return P @ P, X + P.mT @ X @ P, Sigma + P @ Sigma @ P.mT

    def unfinished(state: Any) -> Any:
        size = xp.abs(state[0]).max()
        return (size > 1e-7) & (size < 1e30)

    F = A - B @ K
    eye = xp.broadcast_to(xp.eye(K.shape[1]), F.shape)
    P, X, Sigma = while_loop(unfinished, double, (F, Q * eye + K.T @ K, eye))
    BX = B.mT @ X
    cost = xp.where(xp.abs(P).max() < 1, xp.trace(X.mean(0)), xp.inf)
    return (
        cost,
        2 * ((K - BX @ F) @ Sigma).mean(0),
        2 * (xp.eye(K.shape[0]) + (BX @ B).mean(0)),
        Sigma.mean(0),
    )


def python_loop(unfinished: Any, step: Any, state: Any) -> Any:
    while unfinished(state):
        state = step(state)
    return state


def direction(gradient: Any, left: Any, right: Any, secants: list[Any]) -> Any:
    left, right = np.linalg.inv(left), np.linalg.inv(right)
    q, shares = -gradient, []
    for s, y in reversed(secants):
        shares.append(np.vdot(s, q) / np.vdot(s, y))
        q = q - shares[-1] * y
    q = left @ q @ right
    if secants:
        s, y = secants[-1]
        q *= np.vdot(s, y) / np.vdot(y, left @ y @ right)
    for s, y in secants:
        q += (shares.pop() - np.vdot(y, q) / np.vdot(s, y)) * s
    return q


def minimise(objective: Evaluate, A: Any, B: Any) -> float:
    mean_A, mean_B = np.asarray(A).mean(0), np.asarray(B).mean(0)
    for weight in (1, 1e-2):
        R = weight * np.eye(mean_B.shape[1])
        X = solve_discrete_are(mean_A, mean_B, Q * np.eye(len(mean_A)), R)
        K = np.linalg.solve(R + mean_B.T @ X @ mean_B, mean_B.T @ X @ mean_A)
        cost, gradient, left, right = map(np.asarray, objective(A, B, K))
        if np.isfinite(cost):
            break
    secants: list[Any] = []
    for _ in range(200):
        step = direction(gradient, left, right, secants)
        if -np.vdot(gradient, step) < 2e-10 * cost:
            break
        for _ in range(30):
            trial, new_gradient, left, right = map(np.asarray, objective(A, B, K + step))
            if trial <= cost + 1e-4 * np.vdot(gradient, step):
                break
            step = step / 2
        secants.append((step, new_gradient - gradient))
        K, cost, gradient = K + step, trial, new_gradient
    return float(cost)


def run() -> None:
    jax.config.update("jax_enable_x64", True)
    with tempfile.TemporaryDirectory() as folder:
        models = benchmark_models(Path(folder), 12, 100)
        A, B = (np.array([model[key] for model in json.loads(models.read_text())["models"]]) for key in "AB")
        jitted = jax.jit(lambda A, B, K: evaluate(jax.numpy, jax.lax.while_loop, A, B, K))
        on_device = jax.device_put((A, B))
        peers: dict[str, Callable[[], float]] = {
            "numpy": lambda: minimise(lambda A, B, K: evaluate(np, python_loop, A, B, K), A, B),
            "JAX": lambda: minimise(jitted, *on_device),
        }
        for name, peer in peers.items():
            ours, whole, cost = our_design(models)
            require_same(cost, peer(), 1e-8)
            ratios = [
                min(seconds(peer), seconds(peer)) / our_design(models).to_optimum for _ in range(REPEATS)
            ]
            report(
                f"To the optimum in {1e3 * ours:.2f} ms ({1e3 * whole:.2f} judged), against {name}", ratios
            )


if __name__ == "__main__":
    run()
