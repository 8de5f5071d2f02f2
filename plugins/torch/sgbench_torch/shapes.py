"""How a network tells an optimiser which parts of x are which parameters."""


class ParameterShapes(dict[str, tuple[int, ...]]):
    """The shape of each parameter by its name, in the order of x."""
