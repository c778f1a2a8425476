"""The figures' font: matplotlib's DejaVu Sans, with its common characters in a small file.

A PDF embeds the glyphs that it uses. Cutting them out of the whole font, with its 6,000 glyphs,
takes longer than drawing the figure. Any other character still comes from the whole font, or
else from an installed font that has it.
"""

import os
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.font_manager import findSystemFonts, fontManager
from matplotlib.ft2font import FT2Font

_FAMILY = "DejaVu Sans Basic"
_CHARACTERS = "".join(map(chr, range(32, 127))) + "±×−…Δ"
_FOLDER = Path(matplotlib.get_data_path(), "fonts", "ttf")
_WHOLE = _FOLDER / "DejaVuSans.ttf"


def families() -> list[str]:
    """The value for `font.family`. The small file is made once, in matplotlib's cache."""
    small = Path(matplotlib.get_cachedir(), f"vndn-basic-1-{matplotlib.__version__}.ttf")
    try:
        if not small.exists():
            _cut(small)
    except OSError:  # only time is lost
        return ["sans-serif"]
    if not any(font.name == _FAMILY for font in fontManager.ttflist):
        # Bold and oblique text keep their own files.
        fontManager.ttflist += [
            replace(font, name=_FAMILY, fname=str(small) if file == _WHOLE else font.fname)
            for font in fontManager.ttflist
            if font.name == "DejaVu Sans" and (file := Path(font.fname)).parent == _FOLDER
        ]
    return [_FAMILY, "sans-serif"]


def fallbacks(text: str) -> tuple[list[str], list[str]]:
    """The families that a text needs besides ours, and its characters that no font here has."""
    rare = sorted(each for each in set(text).difference(_CHARACTERS) if each.isprintable())
    found = {each: _family_with(each) for each in rare if not _has(str(_WHOLE), each)}
    more = [family for family in dict.fromkeys(found.values()) if family]
    return more, [each for each, family in found.items() if not family]


@cache
def _code_points(file: str) -> frozenset[int]:
    try:
        font = FT2Font(file)
    except (OSError, RuntimeError):  # removed since matplotlib listed it, or damaged
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())


def _has(file: str, character: str) -> bool:
    return ord(character) in _code_points(file)


@cache
def _candidates() -> list[tuple[str, str]]:
    """The family and the file of each upright font, the plainest first."""
    # matplotlib lists the fonts once, and so misses one that was installed on our advice.
    for file in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, NotImplementedError):
            fontManager.addfont(file)
    fonts = [
        ("Serif" in font.name or "Mono" in font.name, font.name, font.fname)
        for font in fontManager.ttflist
        if font.style == "normal" and font.weight in (400, "normal") and "Last" not in font.name
    ]
    return [(name, file) for _, name, file in sorted(fonts)]


@cache
def _family_with(character: str) -> str | None:
    return next((name for name, file in _candidates() if _has(file, character)), None)


def _cut(small: Path) -> None:
    from fontTools import subset

    options = subset.Options(hinting=False, legacy_kern=True, notdef_outline=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(text=_CHARACTERS)
    draft = small.with_suffix(f".{os.getpid()}")
    with subset.load_font(_WHOLE, options) as font:
        subsetter.subset(font)
        font.save(draft)
    draft.replace(small)
