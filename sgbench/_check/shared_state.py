"""Finds what a part leaves on its classes and in their modules, where it would outlive a run."""

import inspect
import pickle
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial

# A notebook's module may hold whole data sets.
_LARGEST_BYTES = 10_000_000

_Place = tuple[object, str]


class SharedState:
    """A snapshot of the data on a part's classes and in their modules, which outlive a run.

    A *place* is a class or a module with the name of one of its attributes.
    """

    def __init__(self, factory: object) -> None:
        while isinstance(factory, partial):
            factory = factory.args[0] if factory.args else factory.func
        makers: Sequence[object] = [factory]
        if not inspect.isroutine(factory):
            makers = getattr(factory, "__mro__", type(factory).__mro__)
        names = dict.fromkeys(maker.__module__ for maker in makers)
        modules = [
            sys.modules[name] for name in names if name in sys.modules and name not in sys.stdlib_module_names
        ]
        classes = [thing for module in modules for thing in vars(module).values() if inspect.isclass(thing)]
        own = [
            kind
            for kind in (*makers, *classes)
            if inspect.isclass(kind) and sys.modules.get(kind.__module__) in modules
        ]
        self._owners = [*dict.fromkeys(own), *modules]
        self._places = set(self._values())
        self._first = self._pickled()

    def changed(self) -> list[_Place]:
        """The places whose values differ from the snapshot, or that are new."""
        now = self._pickled()
        known = [place for place in now if place in self._first or place not in self._places]
        return [place for place in known if now[place] != self._first.get(place)]

    @contextmanager
    def rewound(self, places: list[_Place]) -> Iterator[None]:
        """Within the block, the places hold the snapshot's values again."""
        now = self._values()
        for place in places:
            if place in self._first:
                setattr(*place, pickle.loads(self._first[place]))
            else:
                delattr(*place)
        try:
            yield
        finally:
            for place in places:
                setattr(*place, now[place])

    def _values(self) -> Mapping[_Place, object]:
        members = (((owner, name), value) for owner in self._owners for name, value in vars(owner).items())
        return {place: value for place, value in members if not place[1].startswith("__")}

    def _pickled(self) -> dict[_Place, bytes]:
        found = {}
        for place, value in self._values().items():
            with suppress(Exception):
                if not callable(value) and sys.getsizeof(value) < _LARGEST_BYTES:
                    found[place] = pickle.dumps(value)
        return found
