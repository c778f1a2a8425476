"""The one place that opens users' files: gzip and text encodings are undone here.

Everything that reads a trace or a map sees UTF-8 with plain line feeds and no byte-order mark,
a block at a time, so that no file has to fit in memory.
"""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from mobility.errors import InputError

MOST_BYTES = 100 * 2**30  # once unpacked
LONGEST_LINE = 64 * 2**20
_BLOCK = 2**20
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED = {
    b"PK\x03\x04": "a zip archive or a workbook: unpack it, or save the sheet as CSV",
    b"BZh9": "packed with bzip2: unpack it, or use gzip",
    b"\xfd7zXZ": "packed with xz: unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd: unpack it, or use gzip",
}
_ENDS_EARLY = {
    expat.errors.codes[cause]
    for cause in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
    )
}


def fault(path: Path, line: int, cause: str) -> InputError:
    """The error for one line of a file."""
    return InputError(f"{path}, line {line}: {cause}")


def quoted(text: str) -> str:
    """A piece of a file, short and printable enough for a message."""
    return repr(text if len(text) <= 70 else text[:70] + "...")


def existing(path: str | Path) -> Path:
    """The path, if there is something at it."""
    path = Path(path).expanduser()
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path}: {'not a regular file' if path.exists() else 'no such file'}")
    return path


def stem(path: Path) -> str:
    """A file's name without its suffix, and without .gz."""
    return Path(path.name.removesuffix(".gz")).stem


def raw_blocks(path: Path) -> Iterator[bytes]:
    """The file's bytes, unpacked if it is gzip."""
    lines = size = 0
    try:
        with path.open("rb") as file:
            is_packed = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            source = gzip.GzipFile(fileobj=file) if is_packed else file
            pieces: list[bytes] = []
            held = 0
            # Small reads, so that a message about a truncated archive knows how far it got.
            while piece := source.read1(_BLOCK):
                lines += piece.count(b"\n") if is_packed else 0
                pieces.append(piece)
                held += len(piece)
                size += len(piece)
                if max(size, path.stat().st_size if size == len(piece) else 0) > MOST_BYTES:
                    raise InputError(f"{path}: larger than the limit of {MOST_BYTES >> 30} GB")
                if held >= _BLOCK:
                    yield b"".join(pieces)
                    pieces, held = [], 0
            if pieces:
                yield b"".join(pieces)
    except EOFError:
        raise fault(path, lines + 1, "the gzip data ends early: the file is truncated") from None
    except (zlib.error, gzip.BadGzipFile) as error:
        raise fault(path, lines + 1, f"the gzip data is damaged ({error})") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _encoding(path: Path, start: bytes) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    for mark, what in _PACKED.items():
        if start.startswith(mark):
            raise InputError(f"{path}: this is {what}")
    if start[1:8:2] == b"\0" * 4 and start[0]:
        return "utf-16-le"
    if start[0:8:2] == b"\0" * 4 and start[1]:
        return "utf-16-be"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", start)
    if declared and not declared[1].lower().startswith(b"utf"):
        name = declared[1].decode()
        try:
            b"a".decode(name)
        except (LookupError, UnicodeError):
            raise fault(path, 1, f"unknown encoding '{name}'") from None
        return name
    return "utf-8"


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Bytes that are no UTF-8 are most often of this code page. They can only be in names and notes.
codecs.register_error("vndn-cp1252", _as_windows_text)


def blocks(path: Path) -> Iterator[bytes]:
    """The file's text as UTF-8."""
    decoder = None
    carried = b""
    for block in raw_blocks(path):
        if decoder is None:
            encoding = _encoding(path, block)
            decoder = codecs.getincrementaldecoder(encoding)("vndn-cp1252")
        is_plain = encoding == "utf-8" and block.isascii() and not decoder.getstate()[0]
        text = carried + (block if is_plain else decoder.decode(block).encode())
        carried = b""
        if b"\r" in text:
            if text.endswith(b"\r"):  # its line feed may open the next block
                text, carried = text[:-1], b"\r"
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield text
    if decoder and (rest := b"\n" * len(carried) + decoder.decode(b"", True).encode()):
        yield rest


def head(path: Path) -> str:
    """The first megabyte or so."""
    return next(blocks(path), b"").decode()


def lines(path: Path) -> Iterator[str]:
    """The file's lines, each with its line feed if it has one."""
    rest = b""
    count = 0
    for block in blocks(path):
        whole, found, rest = (rest + block).rpartition(b"\n")
        if found:
            batch = whole.decode().split("\n")
            count += len(batch)
            yield from [line + "\n" for line in batch]
        if len(rest) > LONGEST_LINE:
            raise fault(path, count + 1, f"longer than the limit of {LONGEST_LINE >> 20} MB")
    if last := rest.rstrip(b"\x1a").decode():  # DOS ends a file with ^Z
        yield last


class XmlStream:
    """An XML parser that is fed blocks, refuses entities, and names the line of every fault."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.skipped_lines = 0  # that the parser was not fed
        self.fed = 0
        self.parser = expat.ParserCreate("utf-8")
        self.parser.EntityDeclHandler = self._refuse_entity

    @property
    def line(self) -> int:
        """The line of the file that the parser has reached."""
        return self.parser.CurrentLineNumber + self.skipped_lines

    def _refuse_entity(self, name: str, *details: object) -> NoReturn:
        raise fault(self.path, self.line, f"declares the XML entity '{name}': remove it")

    def feed(self, block: bytes, is_last: bool = False) -> None:
        """Parse the next bytes. A fault in the XML is an `InputError` that names its line."""
        if not self.fed:  # pasted files often have blank lines above the declaration
            text = block.lstrip()
            self.skipped_lines += block.count(b"\n", 0, len(block) - len(text))
            block = text
        self.fed += len(block)
        try:
            self.parser.Parse(block, is_last)
        except expat.ExpatError as error:
            cause = f"not well-formed XML: {expat.ErrorString(error.code)}"
            if error.code in _ENDS_EARLY:
                cause = "the XML ends early: the file is truncated"
            raise fault(self.path, error.lineno + self.skipped_lines, cause) from None


def elements(path: Path) -> Iterator[tuple[str, dict[str, str], int]]:
    """The name, attributes and line of each element of an XML file, in order."""
    stream = XmlStream(path)
    found: list[tuple[str, dict[str, str], int]] = []
    stream.parser.StartElementHandler = lambda name, said: found.append((name, said, stream.line))
    for block in blocks(path):
        stream.feed(block)
        yield from found
        found.clear()
    stream.feed(b"", is_last=True)
    yield from found


def root_element(path: Path) -> str:
    """The name of an XML file's outermost element; empty for any other file."""
    return next(elements(path))[0] if head(path).lstrip().startswith("<") else ""
