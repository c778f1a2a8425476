"""What a user can say about caches: the `cache.*` settings, and `station.cache(...)`."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from testbed.config.errors import InputError
from testbed.config.limits import Setting
from testbed.config.settings import fields_of_class
from testbed.ndn import names

_POLICIES = ("replacement", "placement")

Preload = Iterable[str] | Mapping[str, bytes]


class _CacheSettings:
    size: Annotated[
        int, Setting("packets in each content store", at_least=0, at_most=100_000_000)
    ] = 100
    replacement: Annotated[
        Literal["lru", "fifo", "lfu", "random"] | Path,
        Setting("which Data a full store gives up"),
    ] = "lru"
    placement: Annotated[
        Literal["everywhere", "down", "probability", "nowhere"] | Path,
        Setting("which stations keep the Data that they pass on"),
    ] = "everywhere"
    probability: Annotated[
        float,
        Setting(
            "the chance of keeping a Data, with cache.placement=probability", at_least=0, at_most=1
        ),
    ] = 0.5


CACHE_FIELDS = fields_of_class(_CacheSettings, "cache.")


@dataclass
class CacheWish:
    """What a topology has said about one station's cache."""

    values: dict[str, Any] = field(default_factory=dict)  # in place of `cache.*`, by those keys
    preload: dict[str, bytes | None] = field(default_factory=dict)

    def choose(self, key: str, value: Any, folder: Path) -> None:
        """Override a setting. A policy's file is looked for in `folder` first."""
        if key in _POLICIES and isinstance(value, str | os.PathLike) and (folder / value).is_file():
            value = folder / value if Path(value).suffix else value
        is_checked_later = isinstance(value, type) and key in _POLICIES
        own = None if is_checked_later else CACHE_FIELDS.get(f"cache.{key}")
        self.values[f"cache.{key}"] = value if own is None else own.check(value)

    def add(self, preload: Preload) -> None:
        """Names that the store starts with, each with its content or with its producer's."""
        if isinstance(preload, str | bytes) or not isinstance(preload, Iterable):
            raise InputError("preload must be a list of names, or a dictionary of their contents")
        for name in preload:
            content = preload[name] if isinstance(preload, Mapping) else None
            if isinstance(preload, Mapping) and not isinstance(content, bytes):
                raise InputError(f"preload: the content of {name} must be bytes")
            try:
                self.preload[names.canonical(name)] = content
            except (ValueError, AttributeError) as error:
                raise InputError(f"preload: '{name}' is not an NDN name: {error}") from None
