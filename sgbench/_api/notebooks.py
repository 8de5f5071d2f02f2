"""Figures that a notebook shows, whether or not it has imported pyplot."""

import io
from collections.abc import Iterable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Figures(list["Figure"]):
    """A list of figures. A notebook shows it, or any one of them, as pictures."""

    def __init__(self, figures: Iterable["Figure"]) -> None:
        super().__init__(figures)
        for figure in self:
            vars(figure)["_repr_png_"] = partial(_png, figure)

    def _ipython_display_(self) -> None:
        import_module("IPython.display").display(*self)


def _png(figure: "Figure") -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=120)
    return content.getvalue()
