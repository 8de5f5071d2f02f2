"""Pieces of the messages about data: counts, lists, quotations, and expressions for the user to paste."""

import difflib
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], most: int = 12) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def quoted(text: object) -> str:
    """A piece of a file, short and with its control characters spelled out."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def nearest(given: str, valid: Iterable[str]) -> str:
    by_folded = {name.casefold(): name for name in valid}
    if close := difflib.get_close_matches(given.casefold(), by_folded, n=1):
        return f"did you mean {quoted(by_folded[close[0]])}?"
    return f"choose from {listed(by_folded.values())}"


class UnquotedText(str):
    """Text such as `l1[strength=0.1]`, which is written as the command line takes it and needs no quotes."""


def together(causes: Sequence[str], source: object) -> str:
    """Several causes as a list, which names their file once."""
    causes = list(dict.fromkeys(causes))
    if len(causes) == 1:
        return causes[0]
    origin = str(source) if isinstance(source, Path) else "the data"
    lines = [re.sub(f"^{re.escape(origin)}[:,] ", "", cause) for cause in causes]
    if len(lines) > 14:
        lines[12:-1] = [f"and {len(lines) - 13} more"]
    return "\n  - ".join([f"{origin}: {len(causes)} things stand in the way", *lines])


def shell_expression(source: Path, arguments: Mapping[str, object]) -> str:
    """`file[key=value,…]` as one word of a shell."""
    pairs = ",".join(f"{name}={_spelled(value)}" for name, value in arguments.items())
    return shlex.quote(f"{_spelled(source)}[{pairs}]")


def python_call(arguments: Mapping[str, object]) -> str:
    """For data in memory, where a value that is data goes by its parameter's name."""
    values = {name: str(value) if isinstance(value, Path) else value for name, value in arguments.items()}
    pairs = (
        f"{name}={repr(v) if isinstance(v, str | tuple | float | int) else name}"
        for name, v in values.items()
    )
    return f"sgbench.part(data, {', '.join(pairs)})"


def _spelled(value: object) -> str:
    if isinstance(value, UnquotedText):
        return value
    if isinstance(value, tuple):
        return _spelled(value[0]) if len(value) == 1 else f"[{','.join(map(_spelled, value))}]"
    if isinstance(value, Path):
        value = str(value.relative_to(Path.cwd()) if value.is_relative_to(Path.cwd()) else value)
        # Without a folder or a suffix it could be a named set, and with a dash in front a flag.
        value = value if re.match(r"(?![-~]).*[./]", value) else f"./{value}"
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return '"' + text.replace('"', '""') + '"' if re.search(r"""[\[\],='"]|^\s|\s$""", text) else text
