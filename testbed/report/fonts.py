"""The figures' font: matplotlib's DejaVu Sans, with its common characters in a small file.

A PDF embeds the glyphs that it uses. Cutting them out of the whole font, with its 6,000 glyphs,
takes longer than drawing the figure. Any other character still comes from the whole font.
"""

import os
from dataclasses import replace
from pathlib import Path

import matplotlib
from matplotlib.font_manager import fontManager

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
