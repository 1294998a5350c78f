"""BAYESLQR_TEST_SEED_SHIFT gives every seed other random numbers, so that no test can lean on its own.

This does so for numpy, once conftest.py has imported it. src/support/random.cpp does so for the library.
"""

import os

import numpy as np

SHIFT = int(os.environ.get("BAYESLQR_TEST_SEED_SHIFT") or 0)
unshifted = np.random.default_rng


def _shifted(seed=None):
    if not isinstance(seed, int | np.integer | list | tuple):
        return unshifted(seed)  # scipy passes its generators through
    # A key, since a sum would give seed 0 the numbers that seed 1 had.
    return unshifted(np.random.SeedSequence(seed, spawn_key=[SHIFT % 2**64] if SHIFT else []))


np.random.default_rng = _shifted
