"""Settings: finding them in a class or a function's signature, and checking values for them.

A value may come as text, from `--set`, or already typed, from TOML or Python. Both read the same.
"""

import inspect
import math
import numbers
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, Literal, Union, get_args, get_origin, get_type_hints

from testbed.config.errors import InputError, MissingSettingError, unknown
from testbed.config.limits import Setting

REQUIRED: Any = inspect.Parameter.empty

_WORDS = {"true": True, "yes": True, "on": True, "1": True}
_WORDS |= {"false": False, "no": False, "off": False, "0": False}
_TYPE_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    Path: "a file",
    NoneType: "none",
}


def _is_union(hint: Any) -> bool:
    return get_origin(hint) in (Union, UnionType)


def _is_supported(hint: Any) -> bool:
    if _is_union(hint):
        return all(map(_is_supported, get_args(hint)))
    if get_origin(hint) is tuple:
        return get_args(hint)[1:] == (...,) and _is_supported(get_args(hint)[0])
    return get_origin(hint) is Literal or hint in _TYPE_NAMES


def words_of(hint: Any) -> list[str]:
    """The words that a setting of this type takes, beside whatever else."""
    if get_origin(hint) is Literal:
        return [str(choice).lower() for choice in get_args(hint)]
    return [word for option in get_args(hint) for word in words_of(option)]


def _describe(hint: Any) -> str:
    if get_origin(hint) is Literal:
        return "one of " + ", ".join(map(str, get_args(hint)))
    if get_origin(hint) is tuple:
        return f"a comma-separated list, each {_describe(get_args(hint)[0])}"
    if _is_union(hint):
        return " or ".join(map(_describe, get_args(hint)))
    return _TYPE_NAMES[hint]


def _convert(hint: Any, value: Any) -> Any:
    """`value` as a `hint`. Raises ValueError if it is not one."""
    text = value.strip() if isinstance(value, str) else None
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if _is_union(hint):
        for option in sorted(get_args(hint), key=lambda option: option is not NoneType):
            try:
                return _convert(option, value)
            except ValueError:
                continue
    elif get_origin(hint) is Literal:
        for choice in get_args(hint):
            if str(choice).lower() == str(value).strip().lower() or (is_number and choice == value):
                return choice
    elif get_origin(hint) is tuple:
        items = value if text is None else text.split(",") if text else ()
        items = items if isinstance(items, list | tuple) else (items,)
        return tuple(_convert(get_args(hint)[0], item) for item in items)
    elif hint is NoneType:
        if value is None or (text is not None and text.lower() in ("", "none")):
            return None
    elif hint is bool:
        if str(value).strip().lower() in _WORDS:
            return _WORDS[str(value).strip().lower()]
    elif hint in (int, float):
        if (is_number or text is not None) and math.isfinite(number := _to_float(value)):
            if hint is float:
                return number
            if number.is_integer():
                return int(value) if str(value).strip().isdecimal() else int(number)
    elif hint is Path:
        if text or isinstance(value, os.PathLike):
            return Path(os.path.abspath(Path(value).expanduser()))  # noqa: PTH100
    elif text is not None or is_number:
        return str(value)
    raise ValueError


def _to_float(value: Any) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf


@dataclass(frozen=True)
class Field:
    """One setting."""

    key: str
    hint: Any
    default: Any
    about: Setting

    def check(self, value: Any) -> Any:
        """The value in the setting's own type, or an InputError that says what is wrong."""
        try:
            converted = _convert(self.hint, value)
            # Among words, a misspelt one is no missing file.
            is_a_word = isinstance(converted, Path) and not (converted.suffix or converted.exists())
            if is_a_word and words_of(self.hint):
                raise ValueError
        except (ValueError, RuntimeError):
            message = f"{self.key} must be {_describe(self.hint)}, not '{value}'"
            raise InputError(message) from None
        for item in converted if isinstance(converted, tuple) else (converted,):
            if isinstance(item, Path) and not item.exists():
                raise InputError(f"{self.key}: there is no file {item}")
            if isinstance(item, int | float) and (broken := self._broken_limit(item)):
                raise InputError(f"{self.key} must be {broken}, not {value}")
        return converted

    def _broken_limit(self, number: float) -> str:
        about = self.about
        if about.above is not None and not number > about.above:
            return f"above {about.above:,.10g}"
        if about.at_least is not None and number < about.at_least:
            return f"at least {about.at_least:,.10g}"
        if about.at_most is not None and number > about.at_most:
            return f"at most {about.at_most:,.10g}"
        return ""

    def describe(self) -> dict[str, Any]:
        """Its default, type and limits, as plain data."""
        limits = {key: value for key, value in vars(self.about).items() if value is not None}
        default = (
            {"required": True} if self.default is REQUIRED else {"default": plain(self.default)}
        )
        return {**default, "type": _describe(self.hint), **limits}


def field_of(key: str, hint: Any, default: Any) -> Field | None:
    """The setting with this annotation, or none, and this default, if `--set` can spell it."""
    about = Setting()
    if get_origin(hint) is Annotated:
        hint, *notes = get_args(hint)
        about = next((note for note in notes if isinstance(note, Setting)), about)
    if hint is None:
        hint = Path if isinstance(default, Path) else type(default)
        if default is None or default is REQUIRED:
            hint = int | float | str | None
    return Field(key, hint, default, about) if _is_supported(hint) else None


def _is_taken(base: type, name: str) -> bool:
    """A name that `base` gained after the first release gives way to a subclass's setting."""
    return hasattr(base, name) and name not in getattr(base, "_newer_names", ())


def fields_of_class(owner: type, prefix: str, base: type = object) -> dict[str, Field]:
    """The public class attributes, `base`'s aside, that hold something `--set` can spell."""
    hints = get_type_hints(owner, include_extras=True)
    found = {}
    for name in dict.fromkeys(name for parent in reversed(owner.__mro__) for name in vars(parent)):
        hint, default = hints.get(name), getattr(owner, name, None)
        hidden = name.startswith("_") or name.isupper() or _is_taken(base, name)
        if hidden or get_origin(hint) is ClassVar or (hint is None and default is None):
            continue
        if field := field_of(prefix + name, hint, default):
            found[field.key] = field
    return found


def hints_of_class(owner: type, base: type) -> dict[str, Any]:
    """The annotation, or None, of each public attribute that `base`'s subclasses declare."""
    found: dict[str, Any] = {}
    for parent in reversed(owner.__mro__):
        if parent not in base.__mro__:
            values = vars(parent).items()
            found |= {n: found.get(n) for n, value in values if not hasattr(value, "__get__")}
            for name, hint in inspect.get_annotations(parent).items():
                found[name] = _evaluated(hint, parent)
    return {
        name: hint
        for name, hint in found.items()
        if not (name.startswith("_") or name.isupper() or get_origin(hint) is ClassVar)
    }


def _evaluated(hint: Any, owner: type) -> Any:
    """An annotation that is text, in its module, which may have left `sys.modules` by now."""
    if not isinstance(hint, str):
        return hint
    scope = dict(getattr(sys.modules.get(owner.__module__), "__dict__", {}))
    for method in filter(inspect.isfunction, vars(owner).values()):
        scope |= method.__globals__
    try:
        return eval(hint, scope)
    except NameError:  # imported only for a type checker
        return Any


def fields_of_function(function: Callable[..., object]) -> dict[str, Field]:
    """A setting for each parameter whose type `--set` can spell."""
    hints = get_type_hints(function, include_extras=True)
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        if field := field_of(name, hints.get(name), parameter.default):
            found[name] = field
        elif parameter.default is REQUIRED:
            raise TypeError(f"--set cannot spell the type of '{name}'; give it a default")
    return found


def check_all(fields: Mapping[str, Field], given: Mapping[str, Any]) -> dict[str, Any]:
    """A value for every field: the given one, checked, or its default."""
    for key in given:
        if key not in fields:
            raise unknown("setting", key, fields)
    values = {key: field.default for key, field in fields.items()}
    values |= {key: fields[key].check(value) for key, value in given.items()}
    for key, value in values.items():
        if value is REQUIRED:
            about = fields[key].about.help or _describe(fields[key].hint)
            raise MissingSettingError(key, about)
    return values


def group(values: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """The values whose keys begin with `prefix`, without it."""
    return {key.removeprefix(prefix): v for key, v in values.items() if key.startswith(prefix)}


def parse_assignments(assignments: Iterable[str]) -> dict[str, str]:
    """`KEY=VALUE` words as a dictionary. The last value for a key holds."""
    values = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write it as KEY=VALUE")
        values[key.strip()] = value
    return values


def plain(value: Any) -> Any:
    """A setting's value as JSON holds it. `Field.check` reads it back."""
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    if isinstance(value, Path) or (isinstance(value, float) and not math.isfinite(value)):
        return str(value)
    return value
