"""The global generators of NumPy and of Python, which parts are told not to use."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


@contextmanager
def global_seed(seed: int) -> Iterator[None]:
    """Seeds both within, and gives the caller's states back after."""
    state, pythons_state = np.random.get_state(), random.getstate()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        np.random.set_state(state)
        random.setstate(pythons_state)
