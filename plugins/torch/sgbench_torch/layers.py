"""What a module's layers do that a finite sum must know of: their first weights, and their training mode."""

import copy
import math
from collections.abc import Iterator

import torch
from torch import nn


def redraw(module: nn.Module, seed: int) -> None:
    """Draw new weights from the seed, as the layers' constructors do."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        for layer in module.modules():
            getattr(layer, "reset_parameters", lambda: None)()
        # Attention has only this one. As in its constructor, it comes after those of the layers within.
        for layer in reversed(list(module.modules())):
            if not hasattr(layer, "reset_parameters"):
                getattr(layer, "_reset_parameters", lambda: None)()


def doubts_about(module: nn.Module, is_redrawn: bool) -> Iterator[str]:
    """Warnings of where the module behaves otherwise than it would in training."""
    layers = dict(module.named_modules())
    dropping = [name or "the module" for name, layer in layers.items() if _drops_out(layer)]
    if dropping:
        yield f"dropout is switched off, so that f is one fixed sum (in {', '.join(dropping)})"
    batch_norm = nn.modules.batchnorm._BatchNorm  # noqa: SLF001 (the kinds have no public base)
    normalising = [name or "the module" for name, layer in layers.items() if isinstance(layer, batch_norm)]
    if normalising:
        yield (
            "batch normalisation keeps its stored statistics and ignores the batch's, so that f is one "
            f"fixed sum (in {', '.join(normalising)})"
        )
    kept = _never_redrawn(module) if is_redrawn else []
    if kept:
        yield f"no reset_parameters draws {', '.join(kept)}, so every seed starts with the same values there"


def _drops_out(layer: nn.Module) -> bool:
    """Attention and recurrent layers have a rate of their own."""
    is_dropout = isinstance(layer, nn.modules.dropout._DropoutNd)  # noqa: SLF001
    rate = getattr(layer, "p" if is_dropout else "dropout", 0)
    return isinstance(rate, int | float) and rate > 0


def _never_redrawn(module: nn.Module) -> list[str]:
    marked = copy.deepcopy(module)
    for parameter in marked.parameters():
        if parameter.requires_grad:
            parameter.data.fill_(math.nan)
    redraw(marked, 0)
    return [name for name, parameter in marked.named_parameters() if parameter.isnan().any()]
