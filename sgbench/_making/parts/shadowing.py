"""Text that means built-in parts, spelt so that it still does where plugins have taken their names."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from sgbench._making.parts.kinds import Kind
from sgbench._vocabulary.errors import InputError
from sgbench._vocabulary.grammar import Best, Expression, parse, unparse


@dataclass(frozen=True)
class Respelling:
    of_name: Callable[[Kind, str], str]
    kind_of_parameter: Callable[[Kind, str, str], Kind | None]
    """Given a part's kind and name, and a parameter of it."""

    def of_text(self, kind: Kind, text: str) -> str:
        try:
            expression = parse(text)
        except InputError:
            # Whoever reads the text refuses it, and says where it stands.
            return text
        respelt = self.of_value(kind, expression)
        return text if respelt == expression else unparse(respelt)

    def of_value(self, kind: Kind | None, value: object) -> object:
        if kind is None:
            return value
        if isinstance(value, str):
            return self.of_name(kind, value)
        if isinstance(value, list):
            return [self.of_value(kind, item) for item in value]
        if isinstance(value, Best):
            values = tuple(self.of_value(kind, item) for item in value.values)
            return value if values == value.values else Best(values, f"best({unparse(values)})")
        if isinstance(value, Expression):
            head = self.of_value(kind, value.head)
            arguments = tuple(
                (key, self.of_value(self.kind_of_parameter(kind, str(head), key), given))
                for key, given in value.arguments
            )
            return replace(value, head=head, arguments=arguments)
        return value
