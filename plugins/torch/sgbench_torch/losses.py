"""PyTorch's losses as means over rows."""

from collections.abc import Callable

from torch import Tensor, nn


def make_additive(loss: Callable[[Tensor, Tensor], Tensor], targets: Tensor) -> float | None:
    """Where the loss can be had as a sum over rows, make it so and give that sum's divisor for each row.

    PyTorch divides a mean with class weights, or with ignored targets, by the weight of the batch. A finite
    sum must divide by the mean weight of all the rows, which gives the same loss on all of them.
    """
    reduction = getattr(loss, "reduction", None)
    if isinstance(loss, nn.Module) and reduction in ("sum", "none"):
        return 1.0
    # A subclass may compute anything, and targets that are chances give a plain mean.
    if not (type(loss) is nn.CrossEntropyLoss or type(loss) is nn.NLLLoss) or targets.is_floating_point():
        return None
    counted = targets[targets != loss.ignore_index].long()
    if loss.weight is None and len(counted) == targets.numel():
        return None
    loss.reduction = "sum"
    return float(len(counted) if loss.weight is None else loss.weight[counted].sum()) / len(targets)
