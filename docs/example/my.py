"""The new method: SVRG with heavy-ball momentum."""

import sgbench


def update(batch, state, snapshot, mean, step, beta):
    x, velocity = state
    velocity = beta * velocity + batch.gradient(x) - batch.gradient(snapshot) + mean
    return x - step * velocity, velocity


def heavy_svrg(f, x, rng, step=1.0, beta=0.5, batch=32):
    """SVRG with momentum. It takes a snapshot after each pass, and reports five times within it."""
    while True:
        snapshot, mean, velocity = x, f.gradient(x), 0 * x
        yield sgbench.Step(x, gradient=mean)
        for _ in range(5):
            batches = f.batches(rng, f.size // (5 * batch) + 1, batch)
            x, velocity = f.updates(update, batches, (x, velocity), snapshot, mean, step, beta)
            yield sgbench.Step(x)


@sgbench.hookimpl
def sgbench_methods():
    return {"HeavySVRG": heavy_svrg}
