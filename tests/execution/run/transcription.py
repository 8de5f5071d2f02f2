"""The paper's method and its costs in plain Python, row by row, sharing no code with the product."""

import math

import numpy as np


def transcribe(a, b, samples, displacement):
    """One dictionary an iteration, on the given samples."""
    n, l2 = len(b), 1 / len(b)
    counts = {"fe": 0, "ge1": 0, "ge2": 0}
    valued, differentiated = {}, {}

    def f(x, rows):
        counts["fe"] += len(rows)
        valued.setdefault(tuple(x), set()).update(rows)
        return sum(np.logaddexp(0, -b[j] * (a[j] @ x)) for j in rows) / len(rows) + l2 * (x @ x)

    def gradient(x, rows):
        new = set(rows) - differentiated.setdefault(tuple(x), set())
        counts["ge2"] += len(new)
        counts["ge1"] += len(new - valued.get(tuple(x), set()))
        differentiated[tuple(x)] |= new
        return sum(-b[j] * a[j] / (1 + np.exp(b[j] * (a[j] @ x))) for j in rows) / len(rows) + 2 * l2 * x

    x, alpha = np.zeros(a.shape[1]), math.nan
    x_old = g_old = old = None
    for k, sample in enumerate(samples):
        value, g, sigma = f(x, sample), gradient(x, sample), 1.0
        if k:
            rows = {"y3": sorted(set(sample) & set(old)), "anchor": samples[0]}.get(displacement, sample)
            y = g - g_old if displacement == "y2" else gradient(x, rows) - gradient(x_old, rows)
            s = x - x_old
            if s @ s > 0 and 1e-8 <= (s @ y) / (s @ s) <= 1e8:
                sigma = (s @ y) / (s @ s)
        valued[tuple(x)] = set(sample)  # x_k is no longer a trial
        yield {
            "sample_size": len(sample),
            "sample_loss": value,
            "grad_norm": np.linalg.norm(g),
            "sigma": sigma,
            "alpha": alpha,
            "loss": np.logaddexp(0, -b * (a @ x)).mean() + l2 * (x @ x),
            "sp": (counts["fe"] + counts["ge1"]) / n,
            **{name: count / n for name, count in counts.items()},
        }
        d, zeta = -g / sigma, 100 * (k + 1) ** -1.1
        trials = (0.5**j for j in range(16))
        alpha = next((t for t in trials if f(x + t * d, sample) <= value + 1e-4 * t * (g @ d) + zeta), 0.0)
        x_old, g_old, old, x = x, g, sample, x + alpha * d
