"""The links between the Markdown files of a checkout, as GitHub reads them."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

_FENCED = r"^```.*\n(?:.*\n)*?```$"
# Code comes first, so that what looks like a link inside it is passed over.
_LINK = re.compile(rf"{_FENCED}|`[^`\n]*`|\]\((?![a-z]+:)([^)\s]+)\)", re.MULTILINE)


class Link(NamedTuple):
    """Where a link leads."""

    file: Path
    anchor: str


def _resolve(page: Path, address: str) -> Link:
    path, _, anchor = unquote(address).partition("#")
    return Link((page.parent / path).resolve() if path else page, anchor)


def links_in(page: Path, text: str | None = None) -> list[Link]:
    """The links of a page, or of that part of it, which stay in the checkout."""
    text = page.read_text(encoding="utf-8") if text is None else text
    return [_resolve(page, address) for address in _LINK.findall(text) if address]


def relinked(page: Path, address_of: Callable[[Link], str]) -> str:
    """A page's text, with a new address in each of those links."""

    def replace(found: re.Match[str]) -> str:
        return f"]({address_of(_resolve(page, found[1]))})" if found[1] else found[0]

    return _LINK.sub(replace, page.read_text(encoding="utf-8"))


def headings(page: Path) -> list[str]:
    """The text of each heading."""
    text = re.sub(_FENCED, "", page.read_text(encoding="utf-8"), flags=re.MULTILINE)
    found = re.findall(r"^#+ +(.*\S)", text, re.MULTILINE)
    return [re.sub(r"\[(.*?)\]\(.*?\)", r"\1", heading).replace("`", "") for heading in found]


def anchors(page: Path) -> set[str]:
    """What a link to this page may have after its `#`."""
    slugs = Counter(
        re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings(page)
    )
    return {f"{slug}-{n}" if n else slug for slug, count in slugs.items() for n in range(count)}


def broken(page: Path) -> Iterator[str]:
    """A line for each link of a page that leads to no file, or to no heading in it."""
    for file, anchor in links_in(page):
        if not file.exists():
            yield f"{page}: there is no {file}"
        elif anchor and (file.suffix != ".md" or anchor not in anchors(file)):
            yield f"{page}: {file} has no heading #{anchor}"


def listed_in(folder: Path) -> list[Path]:
    """What a reader finds who follows a link to a folder."""
    if (folder / "README.md").is_file():
        return [folder / "README.md"]
    return sorted(each for each in folder.iterdir() if not each.name.startswith((".", "__")))


def reachable(*starts: Path) -> set[Path]:
    """Every file and folder that links lead to from these, directly or not."""
    found, waiting = set(), list(starts)
    while waiting:
        path = waiting.pop()
        if path not in found and path.exists():
            found.add(path)
            if path.is_dir():
                waiting += listed_in(path)
            elif path.suffix == ".md":
                waiting += [link.file for link in links_in(path)]
    return found
