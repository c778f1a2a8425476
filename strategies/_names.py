"""What several strategies work out from names."""

from collections.abc import Iterable

from testbed.ndn.names import is_prefix


def longest_prefix(name: str, prefixes: Iterable[str]) -> str | None:
    return max((each for each in prefixes if is_prefix(each, name)), key=len, default=None)


def depth_of(prefix: str) -> int:
    return prefix.rstrip("/").count("/")


def first_components(name: str, depth: int) -> str:
    return "/".join(name.split("/")[: depth + 1]) or "/"
