"""A class of PyTorch with its options, from text such as StepLR[step_size=10,gamma=0.5]."""

import ast
from functools import partial
from types import ModuleType
from typing import Any

_WORDS = {"true": True, "false": False, "none": None}


def call_from(text: str, module: ModuleType, base: type) -> partial[Any]:
    """The subclass of `base` in `module` that the text names, with the text's options bound."""
    name, bracket, rest = text.partition("[")
    classes = {key: kind for key, kind in vars(module).items() if isinstance(kind, type) and kind is not base}
    named = {key: kind for key, kind in classes.items() if issubclass(kind, base) and key[0] != "_"}
    if name not in named:
        raise ValueError(f"{module.__name__} has no '{name}': choose from {', '.join(sorted(named))}")
    try:
        call = ast.parse(f"call({rest.removesuffix(']') if bracket else ''})", mode="eval").body
        if not isinstance(call, ast.Call) or call.args:
            raise ValueError
        options = {str(keyword.arg): _value(keyword.value) for keyword in call.keywords}
    except (SyntaxError, ValueError):
        raise ValueError(f"cannot read '{text}': the form is {name}[option=value,…]") from None
    return partial(named[name], **options)


def _value(node: ast.expr) -> object:
    if isinstance(node, ast.Name):
        return _WORDS.get(node.id.lower(), node.id)
    if isinstance(node, ast.List):
        return [_value(item) for item in node.elts]
    return ast.literal_eval(node)
