"""Small pieces of Markdown, for the generated pages."""

import re
from collections.abc import Iterable, Sequence

_CODE = re.compile(r"(`[^`]*`)")


def plain(text: str) -> str:
    """Text from the source on one line, with nothing but its `code` taken for markup."""
    parts = _CODE.split(" ".join(text.split()))
    parts[::2] = [re.sub(r"([*\[\]])", r"\\\1", part).replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts)


def paragraphs(text: str) -> list[str]:
    """Each paragraph of a docstring."""
    return [plain(paragraph) for paragraph in text.split("\n\n") if paragraph.strip()]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table, or nothing if it has no rows."""
    body = [[cell.replace("|", r"\|") for cell in row] for row in rows]
    lines = [header, ["---"] * len(header), *body] if body else []
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def page(title: str, blocks: Iterable[str]) -> str:
    """A whole generated page. Empty blocks are left out."""
    notice = "<!-- Written by ./inv docs from the source. Edit that, and not this file. -->"
    return "\n\n".join(filter(None, [f"# {title}", notice, *blocks])) + "\n"
