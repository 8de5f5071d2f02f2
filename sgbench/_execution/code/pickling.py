"""Pickles methods and problems for a worker process: cloudpickle, with two cases that it cannot do."""

import functools
import io
from collections.abc import Callable
from pickle import PickleBuffer

import cloudpickle

_CACHED = type(functools.cache(len))


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: object) -> object:
        # A cached function pickles by its name, and a worker cannot import a script's names.
        if isinstance(thing, _CACHED) and thing.__module__ == "__main__":
            return functools.partial(_cached, **thing.cache_parameters()), (thing.__wrapped__,)
        # It holds a lock, before Python 3.12.
        if isinstance(thing, functools.cached_property):
            return type(thing), (thing.func,), {"attrname": thing.attrname}
        return super().reducer_override(thing)


def _cached(function: Callable[..., object], maxsize: int | None, typed: bool) -> object:
    return functools.lru_cache(maxsize, typed)(function)


def forget_classes() -> None:
    """Have a script's classes made anew when they are next loaded. cloudpickle would reuse the last ones."""
    getattr(cloudpickle.cloudpickle, "_DYNAMIC_CLASS_TRACKER_BY_ID", {}).clear()


def dumps(thing: object, buffer_callback: Callable[[PickleBuffer], object] | None = None) -> bytes:
    file = io.BytesIO()
    _Pickler(file, protocol=5, buffer_callback=buffer_callback).dump(thing)
    return file.getvalue()
