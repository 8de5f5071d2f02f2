"""A module with a loss and tensors as a problem."""

import copy
import math
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from sgbench import InputError, Regulariser, Remarks, Rows, Vector
from sgbench_torch.layers import doubts_about, redraw
from sgbench_torch.losses import make_additive
from sgbench_torch.shapes import ParameterShapes

Data = Tensor | NDArray[np.generic]
# Each part of a split then has two rows, which a module that squeezes its output needs.
_FEWEST_ROWS_TO_SPLIT = 6


class Network:
    """f_j(x) = loss(module(inputs_j), targets_j) + l2 ‖x‖², where x holds the parameters that require grad.

    `loss` gives the mean over its rows, or is a module of torch.nn with any reduction and class weights. A
    copy of the module runs on the CPU, in float64 and in evaluation mode, so that f is one fixed sum. With
    `reinitialise`, each seed draws a start through the layers' own `reset_parameters`; without it, every run
    starts at the module's weights.
    """

    def __init__(
        self,
        module: nn.Module,
        loss: Callable[[Tensor, Tensor], Tensor],
        inputs: Data,
        targets: Data,
        *,
        validation: tuple[Data, Data] | None = None,
        test: tuple[Data, Data] | None = None,
        l2: float = 0.0,
        regulariser: Regulariser | None = None,
        reinitialise: bool = True,
    ) -> None:
        if len(inputs) != len(targets):
            raise InputError(f"a network has {len(inputs)} inputs, but {len(targets)} targets")
        if not 0 <= l2 < math.inf:
            raise InputError(f"l2 must be finite and at least 0, not {l2:g}")
        self._module = _on_cpu(module)
        self._loss = _on_cpu(loss) if isinstance(loss, nn.Module) else loss
        self._inputs, self._targets = _array(inputs), _array(targets)
        self._divisor = make_additive(self._loss, torch.from_numpy(self._targets))
        self._l2 = l2
        self._reinitialise = reinitialise
        parameters = _trained(self._module)
        if not parameters:
            raise InputError("the module has no parameter that requires grad")
        self._first = _flat(parameters)
        # Weights that a run never sees must not make two equal problems differ.
        self._first = self.start(np.random.default_rng(0))
        self.size, self.dimension = len(inputs), len(self._first)
        self.regulariser = regulariser
        self.labels = self._targets if self._targets.ndim == 1 else None
        self.description = f"{type(module).__name__} with {self.dimension} parameters, on {self.size} rows"
        named = self._module.named_parameters()
        self.shapes = ParameterShapes((name, tuple(one.shape)) for name, one in named if one.requires_grad)
        self.remarks = Remarks(doubts=tuple(doubts_about(self._module, reinitialise)))
        self._require_mean_over_rows()
        self.validation = None
        if validation:
            self.validation = Network(module, loss, *validation, l2=l2, regulariser=regulariser)
        self.held_out_test = Network(module, loss, *test) if test else None

    def start(self, rng: np.random.Generator) -> Vector:
        if not self._reinitialise:
            return self._first.copy()
        self._load(self._first)
        module = copy.deepcopy(self._module)
        redraw(module, int(rng.integers(2**63)))
        return _flat(_trained(module))

    def value(self, x: Vector, rows: Rows) -> float:
        self._load(x)
        with torch.no_grad():
            return float(self._mean_loss(rows)) + self._l2 * float(x @ x)

    def gradient(self, x: Vector, rows: Rows) -> Vector:
        parameters = self._load(x)
        return _flat(_derivatives(self._mean_loss(rows), parameters)) + 2 * self._l2 * x

    def hessian_product(self, x: Vector, v: Vector, rows: Rows) -> Vector:
        parameters = self._load(x)
        gradient = torch.cat([g.reshape(-1) for g in _derivatives(self._mean_loss(rows), parameters, True)])
        return _flat(_derivatives(gradient @ torch.tensor(v), parameters)) + 2 * self._l2 * v

    def accuracy(self, x: Vector) -> float:
        """The share of rows whose largest output is their class; NaN unless the targets are class numbers."""
        if self._targets.dtype.kind not in "iu":
            return math.nan
        self._load(x)
        with torch.no_grad():
            return float(np.mean(self._module(torch.tensor(self._inputs)).argmax(1).numpy() == self._targets))

    def __getstate__(self) -> dict[str, object]:
        # A pickled tensor holds its address, and so no stored run of this problem would ever be reused.
        self._load(self._first)
        modules = [part for part in (self._module, self._loss) if isinstance(part, nn.Module)]
        tensors = [tensor for module in modules for tensor in chain(module.parameters(), module.buffers())]
        stand_ins = {id(tensor): _PickledTensor(tensor) for tensor in tensors}
        module, loss = copy.deepcopy((self._module, self._loss), stand_ins)
        return vars(self) | {"_module": module, "_loss": loss}

    def _load(self, x: Vector) -> list[nn.Parameter]:
        parameters = _trained(self._module)
        vector_to_parameters(torch.tensor(x), parameters)
        return parameters

    def _mean_loss(self, rows: Rows) -> Tensor:
        outputs = self._module(torch.from_numpy(self._inputs[rows]))
        loss = self._loss(outputs, torch.from_numpy(self._targets[rows]))
        return loss if self._divisor is None else loss.sum() / (self._divisor * len(rows))

    def _require_mean_over_rows(self) -> None:
        """The two parts differ in size and in their classes, so that a fault shows."""
        if self.size < _FEWEST_ROWS_TO_SPLIT:
            return
        x = self._first + 0.01 * np.random.default_rng(0).standard_normal(self.dimension)
        rows = np.arange(self.size) if self.labels is None else np.argsort(self.labels, kind="stable")
        whole = self.value(x, rows)
        by_parts = (
            sum(len(part) * self.value(x, part) for part in np.split(rows, [self.size // 3])) / self.size
        )
        if abs(whole - by_parts) > 1e-6 * abs(whole):
            raise InputError(
                f"the network's loss is not a mean over rows: it is {whole:.6g} on all of them, and "
                f"{by_parts:.6g} as the mean of two parts. Give a loss module of torch.nn, or a function "
                "that returns the plain mean of the rows' losses, and use no layer that mixes rows"
            )


class _PickledTensor:
    """Comes out of a pickle as the tensor."""

    def __init__(self, tensor: Tensor) -> None:
        self._arguments = (
            tensor.detach().numpy().copy(),
            isinstance(tensor, nn.Parameter),
            tensor.requires_grad,
        )

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled, self._arguments


def _unpickled(array: Vector, is_parameter: bool, requires_grad: bool) -> Tensor:
    return nn.Parameter(torch.tensor(array), requires_grad) if is_parameter else torch.tensor(array)


def _on_cpu(module: nn.Module) -> nn.Module:
    return copy.deepcopy(module).cpu().double().eval()


def _array(data: Data) -> NDArray[np.generic]:
    tensor = torch.as_tensor(data).detach().cpu()
    return (tensor.double() if tensor.is_floating_point() else tensor).numpy()


def _trained(module: nn.Module) -> list[nn.Parameter]:
    return [parameter for parameter in module.parameters() if parameter.requires_grad]


def _derivatives(number: Tensor, parameters: list[nn.Parameter], again: bool = False) -> Sequence[Tensor]:
    return torch.autograd.grad(number, parameters, create_graph=again, materialize_grads=True)


def _flat(tensors: Sequence[Tensor]) -> Vector:
    return parameters_to_vector(tensor.contiguous() for tensor in tensors).detach().numpy()
