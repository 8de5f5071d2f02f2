"""A file's bytes and text, whatever its packing, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from sgbench import InputError
from sgbench_problems.data.readers.options import ReadContext
from sgbench_problems.data.wording import listed, quoted
from sgbench_problems.limits import check_memory, check_unpacked

MAX_LINE_CHARACTERS = 2**28
SAMPLE_BYTES = 2**26
_PACKINGS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# UTF-32 comes first: its little-endian mark starts with UTF-16's. Without a mark, the zeros give UTF-16 away.
_ENCODINGS = {
    rb"\xff\xfe\x00\x00|\x00\x00\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"\xef\xbb\xbf": "utf-8-sig",
    rb"([\t-~]\x00){4}": "utf-16-le",
    rb"(\x00[\t-~]){4}": "utf-16-be",
}
_WINDOWS_1252 = {0xDC00 + byte: codecs.decode(bytes([byte]), "cp1252", "replace") for byte in range(128, 256)}
_NOT_WESTERN = "[\udc80-\udcff]{3}|[\udc81\udc8d\udc8f\udc90\udc9d]"
_NOT_DATA = (
    r"(?i)(^|/)(\.|__MACOSX/|(readme|licen[cs]e|citation)[^/]*$|index$)|(/|\.(names|info|md|pdf|html?))$"
)
_BLOCK = 2**18


@dataclass(frozen=True)
class OpenFile:
    """An open file. `stream` gives its unpacked bytes, and is `file` itself if it is not packed."""

    path: Path
    file: IO[bytes]
    stream: IO[bytes]
    member: str | None
    """Its name in a zip."""

    def check(self, size: int, memory: int) -> None:
        """Refuse a file that is too large, given that `size` bytes are read so far and take `memory`.

        After SAMPLE_BYTES, both are extrapolated to the whole file, so that the refusal comes early.
        """
        whole = self.path.stat().st_size / self.file.tell() if size > SAMPLE_BYTES else 1
        check_unpacked(int(size * whole), self.path)
        check_memory(int(memory * whole), self.path)


@contextmanager
def unpacked(path: Path) -> Iterator[OpenFile]:
    """Open a file that may be a zip, or packed by gz, bz2 or xz. Damage that shows later is refused too."""
    if path.is_dir():
        raise InputError(f"{path} is a folder: name a data file")
    if not path.is_file():
        cause = "not a regular file" if path.exists() else "not there"
        raise InputError(f"{path} is {cause}: name a data file")
    try:
        with path.open("rb") as file, ExitStack() as stack:
            stream: Any = file
            with _as_damage(path, "zip file"):
                member = _data_member(file, path) if file.peek(4).startswith(b"PK\x03\x04") else None
                if member:
                    stream = stack.enter_context(zipfile.ZipFile(file).open(member))
            for mark, opener in _PACKINGS.items():
                if re.match(mark, stream.peek(16)):
                    stream = stack.enter_context(opener(stream))
                    break
            yield OpenFile(path, file, stream, member)
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        cause = getattr(error, "strerror", None) or f"the file is damaged or cut short ({error})"
        raise InputError(f"{path}: {cause}") from None


def _data_member(file: IO[bytes], path: Path) -> str | None:
    """The one data file in a zip. None where the zip is a format itself, as .npz and workbooks are."""
    members = zipfile.ZipFile(file).infolist()
    file.seek(0)
    if any(re.fullmatch(r".*\.npy|xl/.*|content\.xml", member.filename) for member in members):
        return None
    found = [member for member in members if not re.search(_NOT_DATA, member.filename)]
    if len(found) != 1:
        names = listed(quoted(member.filename) for member in found or members)
        raise InputError(f"{path} holds {len(found)} data files ({names}): unpack it, and name the data file")
    if found[0].flag_bits & 1:
        raise InputError(f"{path} needs a password: unpack it, and name the data file")
    check_unpacked(found[0].file_size, path)
    if found[0].compress_type > zipfile.ZIP_DEFLATED:  # zipfile cannot unpack the other methods bit by bit
        check_memory(found[0].file_size, path)
    return found[0].filename


@contextmanager
def _as_damage(path: Path, source_type: str) -> Iterator[None]:
    """Report any error as damage to the file, since libraries raise errors of any type for that."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{path}: the {source_type} is damaged or cut short ({error})") from None


@contextmanager
def for_library(path: Path, source_type: str) -> Iterator[IO[bytes]]:
    """The file's content as a stream that can seek. A packed file is unpacked into memory."""
    with unpacked(path) as content, _as_damage(path, source_type), warnings.catch_warnings(action="ignore"):
        stream = content.file
        if content.stream is not content.file:
            stream = io.BytesIO()
            while block := content.stream.read(4 * _BLOCK):
                stream.write(block)
                content.check(stream.tell(), 2 * stream.tell())
        stream.seek(0)
        yield stream


def text_blocks(path: Path, encoding: str | None, weigh: Callable[[str], int]) -> Generator[str, None, None]:
    """The text in blocks of whole lines, each ended by "\\n". Bytes outside the encoding are surrogates.

    `weigh` gives the memory that the caller will need for a block.
    """
    with unpacked(path) as content:
        start = content.stream.read(8)
    marked = next((name for mark, name in _ENCODINGS.items() if re.match(mark, start)), encoding or "utf-8")
    errors = "strict" if encoding else "surrogateescape"
    size = memory = 0
    with unpacked(path) as content, io.TextIOWrapper(content.stream, marked, errors) as text:
        try:
            while block := text.read(_BLOCK):
                rest = text.readline(MAX_LINE_CHARACTERS)
                if len(rest) == MAX_LINE_CHARACTERS:
                    raise InputError(f"{path}: a line is past the limit of {len(rest):,} characters")
                block = (block + rest).replace("\ufeff", "")  # files that were joined keep their marks
                size += len(block)
                memory += weigh(block)
                content.check(size, memory)
                yield block if block.endswith("\n") else block + "\n"
        except UnicodeError as error:
            raise InputError(f"{path}: the text is not {text.encoding}, or is cut short ({error})") from None


def to_utf8(block: str, path: Path, first_line: int) -> bytes:
    """Bytes that were not UTF-8 are taken as Windows-1252, if they stand apart as its accents do."""
    try:
        return block.encode()
    except UnicodeEncodeError:
        if run := re.search(f"(?m)^(?![#%]).*?({_NOT_WESTERN})", block):
            line = first_line + block.count("\n", 0, run.start())
            raise InputError(
                f"{path}, line {line}: the text is neither UTF-8 nor Western European. Name its code page, "
                "as in encoding=cp1251 or encoding=gbk"
            ) from None
        return block.translate(_WINDOWS_1252).encode()


def whole_text(path: Path, context: ReadContext) -> bytes:
    """The text in UTF-8. Its cells and their numbers will each take as much memory again."""
    text, line = io.BytesIO(), 1
    for block in text_blocks(path, context.options.encoding, lambda block: 3 * len(block)):
        text.write(to_utf8(block, path, line))
        line += block.count("\n")
        if not block.isascii() and re.search("[\udc80-\udcff]", block):
            context.note("encoding", "not UTF-8, so read as Windows-1252 (encoding= names another)")
    return text.getvalue()
