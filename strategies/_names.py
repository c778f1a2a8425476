"""What several strategies work out from names."""

from collections.abc import Iterable

from testbed.ndn.names import is_prefix


def longest_prefix(name: str, prefixes: Iterable[str]) -> str | None:
    """The longest of the prefixes under which the name lies, if any."""
    return max((each for each in prefixes if is_prefix(each, name)), key=len, default=None)


def depth_of(prefix: str) -> int:
    """The number of components."""
    return prefix.rstrip("/").count("/")


def first_components(name: str, depth: int) -> str:
    """The name's prefix with that many components."""
    return "/".join(name.split("/")[: depth + 1]) or "/"
