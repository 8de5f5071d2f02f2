"""A generator function `(f, x, rng, …)` as the factory of a method."""

from collections.abc import Callable
from functools import cache, partial
from types import SimpleNamespace

Factory = Callable[..., object]

RUN_ARGUMENTS = 3
"""f, x and rng. The function's further arguments are the method's parameters."""


@cache
def factory_of(function: Factory) -> Factory:
    """Always the same one, since parts are told apart by their factories."""
    return partial(_method, function)


def function_of(factory: Factory) -> Factory | None:
    """The generator function behind a factory, if there is one."""
    return factory.args[0] if isinstance(factory, partial) and factory.func is _method else None


def _method(function: Factory, /, **values: object) -> object:
    """Attributes of the function, such as `deterministic`, are the method's."""
    attributes = vars(function.func if isinstance(function, partial) else function)
    return SimpleNamespace(**attributes, run=partial(function, **values))
