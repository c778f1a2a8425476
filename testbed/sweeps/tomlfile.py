"""Reading TOML as people save it, and taking its keys with one clear message for each mistake."""

import codecs
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from testbed.config.errors import InputError, unknown

MOST_BYTES = 2**20
MOST_LEVELS = 32
LONGEST_KEY = 200
_TOO_DEEP = f"keys, tables or lists are nested deeper than the limit of {MOST_LEVELS} levels"
# The parser's time and memory grow with the square of a key's parts, so these are found first.
_DEEP_KEY = re.compile(
    r"""(?:^|[\[{,])[ \t]*+(?:(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+)"""
    f"{{{MOST_LEVELS}}}"
)
_NEEDED: Any = object()
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_KINDS = {
    str: "text in quotes",
    list: "a list",
    dict: "a table",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
}


def read_toml(file: Path) -> dict[str, Any]:
    """A TOML file's tables, which are known to keep to `check_shape`'s limits."""
    try:
        with file.open("rb") as stream:
            raw = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    if len(raw) > MOST_BYTES:
        raise InputError(f"{file} is larger than the limit of 1 MB")
    text = _decode(raw, file).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    for number, line in enumerate(text.split("\n"), 1):
        if not line.lstrip().startswith("#") and _DEEP_KEY.search(line):
            raise InputError(f"{file}, line {number}: {_TOO_DEEP}")
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{file}: {_TOO_DEEP}") from None
    except ValueError as error:
        curly = ". Use straight quotes" * any(quote in text for quote in "\u201c\u201d\u2018")
        raise InputError(f"{file} is not valid TOML: {error}{curly}") from None
    check_shape(values, str(file))
    return values


def check_shape(value: object, where: str, level: int = 0) -> None:
    """Refuse what is too deep to walk, or too long to print in a message."""
    if level > MOST_LEVELS:
        raise InputError(f"{where}: {_TOO_DEEP}")
    if isinstance(value, int) and value.bit_length() > 1000:
        raise InputError(f"{where}: a number has more than 300 digits")
    if isinstance(value, Mapping):
        for key in map(str, value):
            if len(key) > LONGEST_KEY:
                raise InputError(
                    f"{where}: the key '{key[:30]}...' is longer than the limit of "
                    f"{LONGEST_KEY} characters"
                )
        value = list(value.values())
    for inner in value if isinstance(value, list | tuple) else ():
        check_shape(inner, where, level + 1)


def _decode(raw: bytes, file: Path) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{file}, line {line}: not UTF-8 text. Save the file as UTF-8") from None


def flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """`app.rate = 1` and `"app.rate" = 1` differ in TOML; here both give the key `app.rate`."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        name = f"{prefix}{key}"
        inner = flattened(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
        if twice := sorted(flat.keys() & inner.keys()):
            raise InputError(f"{twice[0]} is given twice")
        flat |= inner
    return flat


class TomlTable:
    """A TOML table whose keys are all known. `where` opens each message about it."""

    def __init__(self, values: Any, where: str, keys: Iterable[str]) -> None:
        if not isinstance(values, Mapping):
            raise InputError(f"{where} must be a table, not {values!r}")
        self.values, self.where = values, where
        known = list(keys)
        for key in values:
            if key not in known:
                raise self.fault(unknown("key", str(key), known))

    def fault(self, cause: object) -> InputError:
        """An error that names this table."""
        return InputError(f"{self.where}: {cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this table in an error of code that does not know it."""
        try:
            yield
        except InputError as error:
            raise self.fault(error) from None

    def get(self, key: str, kind: type, default: Any = _NEEDED) -> Any:
        """A value of this type. Without a default, the key must be there."""
        if key not in self.values:
            if default is _NEEDED:
                raise self.fault(f"{key} is missing")
            return default
        value = self.values[key]
        accepted = (int, float) if kind is float else kind
        if not isinstance(value, accepted) or (isinstance(value, bool) and kind is not bool):
            raise self.fault(f"{key} must be {_KINDS[kind]}, not {value!r}")
        return value

    def choice(self, key: str, choices: tuple[str, ...]) -> str:
        """One of `choices`; by default the first."""
        value = self.values.get(key, choices[0])
        if value not in choices:
            raise self.fault(f"{key} must be one of {', '.join(choices)}, not {value!r}")
        return str(value)

    def names(self, key: str) -> tuple[str, ...]:
        """A list of texts, where one text alone will also do."""
        value = self.values.get(key, [])
        items = value if isinstance(value, list) else [value]
        if not all(isinstance(item, str) for item in items):
            raise self.fault(f"{key} must be a list of names, not {value!r}")
        return tuple(items)
