"""The penalties of a model whose last coordinates are free intercepts."""

import inspect
import math
from copy import copy
from typing import Any

import numpy as np

from sgbench import Regulariser, Vector


def l2_by_coordinate(l2: float, dimension: int, intercepts: int) -> float | Vector:
    """λ, with 0 at the intercepts. A number where all the coordinates have the same."""
    if not intercepts or not l2:
        return l2
    return np.append(np.full(dimension - intercepts, l2), np.zeros(intercepts))


def l2_penalty(l2: float | Vector, x: Vector) -> float:
    """Σ λ_i x_i²."""
    return float(x.dot(l2 * x)) if isinstance(l2, np.ndarray) else l2 * float(x.dot(x))


class ExceptIntercepts:
    """The regulariser `on_features`, applied to all but the last `intercepts` coordinates."""

    def __init__(self, on_features: Regulariser, intercepts: int) -> None:
        self.on_features = on_features
        self.intercepts = intercepts

    def penalty(self, x: Vector) -> float:
        return self.on_features.penalty(x[: -self.intercepts])

    def prox(self, x: Vector, step: float) -> Vector:
        moved = x.copy()
        moved[: -self.intercepts] = self._prox_of_features(x[: -self.intercepts], step)
        return moved

    def _prox_of_features(self, x: Vector, step: float) -> Vector:
        return self.on_features.prox(x, step)

    def conjugate(self, v: Vector) -> float:
        conjugate = getattr(self.on_features, "conjugate", None)
        if conjugate is None or v[-self.intercepts :].any():
            return math.inf
        return float(conjugate(v[: -self.intercepts]))

    def __getattr__(self, name: str) -> Any:
        """The parameters, such as `strength`, are those of `on_features`."""
        if name.startswith("_") or name == "on_features":
            raise AttributeError(name)
        return getattr(self.on_features, name)

    def __str__(self) -> str:
        return str(self.on_features)

    @property
    def __wrapped__(self) -> object:
        """What the compiler gets: a copy of the regulariser whose own prox skips the intercepts.

        Compiled code can call an object's methods, but not those of an object within it.
        """
        inner = copy(inspect.unwrap(self.on_features))  # type: ignore[arg-type]
        members = {
            "__slots__": (),
            "prox": ExceptIntercepts.prox,
            "_prox_of_features": inspect.getattr_static(inner, "prox", None),
            "intercepts": self.intercepts,
        }
        try:
            if hasattr(inner, "intercepts"):
                raise TypeError("the name is taken")
            object.__setattr__(inner, "__class__", type(type(inner).__name__, (type(inner),), members))
        except TypeError:
            raise AttributeError("__wrapped__") from None  # so its updates run in NumPy
        return inner


def except_intercepts(h: Regulariser | None, intercepts: int) -> Regulariser | None:
    return ExceptIntercepts(h, intercepts) if h is not None and intercepts else h
