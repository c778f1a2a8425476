"""Any text as LaTeX that compiles with no package, and how wide it will be."""

# ruff: noqa: RUF001

import re
import unicodedata
from functools import cache
from string import ascii_lowercase, ascii_uppercase

from testbed.report.text import printable

_GREEK = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
_GREEK += "varsigma sigma tau upsilon varphi chi psi omega"
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_SIGNS = "pm mp times div cdot le ge ne approx sim equiv infty rightarrow leftarrow uparrow "
_SIGNS += "downarrow leftrightarrow Rightarrow in partial surd sum prod mu Delta Omega epsilon phi"
_MATHS = {
    **dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _GREEK.split(), strict=True)),
    **dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", _CAPITALS.split(), strict=True)),
    **dict(zip("±∓×÷·≤≥≠≈∼≡∞→←↑↓↔⇒∈∂√∑∏\u00b5\u2206\u2126ϵϕ", _SIGNS.split(), strict=True)),
    **dict(zip("†‡•★§¶", ("dagger", "ddagger", "bullet", "star", "S", "P"), strict=True)),
}
_LETTERS = ("ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "i", "ldots", "copyright")
_FORMS: dict[str, str] = {
    **{sign: rf"$\{name}$" for sign, name in _MATHS.items()},
    **{sign: rf"\{name}{{}}" for sign, name in zip("ßæÆœŒøØłŁı…©", _LETTERS, strict=True)},
    **dict(zip("οΑΒΕΖΗΙΚΜΝΟΡΤΧ", "oABEZHIKMNOPTX", strict=True)),
    **{sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},  # after \\ they are options
    **dict(zip("−–—‘’“”\u00a0\u202f", ("$-$", "--", "---", *"`'", "``", "''", *"~~"), strict=True)),
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "°": r"$^\circ$",
}
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvdc", strict=True))
_LIGATURE = re.compile(r"(?<=-)(?=-)|(?<=[!?])(?=`)")
# In hundredths of the font's size, rounded up, for Computer Modern. Times is narrower.
_WIDTHS = {
    **dict.fromkeys(ascii_lowercase + '0123456789/?*_"\\{}$^~', 50),
    **dict.fromkeys(ascii_uppercase, 79),
    **dict.fromkeys("il.,:;!'`[]|", 28),
    **dict.fromkeys(" -fj", 34),
    **dict.fromkeys("rst()I", 40),
    **dict.fromkeys("cez", 45),
    **dict.fromkeys("bdhkpnquvxy", 56),
    **dict.fromkeys("w+=<>±×−&@", 78),
    **dict.fromkeys("m%#", 84),
    **dict.fromkeys("MW", 103),
}


@cache
def _form(character: str) -> str | None:
    """None if LaTeX's own fonts lack it."""
    if character in _FORMS or character.isascii():
        return _FORMS.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    letter, marks = parts[0], parts[1:]
    if not marks or not letter.isascii() or not set(marks) <= _ACCENTS.keys():
        return None
    for mark in marks:
        letter = f"\\{_ACCENTS[mark]}{{{letter}}}"
    return letter


def _number(character: str) -> str:
    return f"[U+{ord(character):04X}]"


def plain(text: str) -> str:
    """Printable, and with each accent joined to its letter."""
    return unicodedata.normalize("NFC", printable(text))


def for_latex(text: str) -> str:
    """Escaped. What pdfLaTeX cannot set becomes its code point there, and itself in XeLaTeX."""

    def escaped(character: str) -> str:
        return _form(character) or (
            rf"{{\ifdefined\Umathchar {character}\else{_number(character)}\fi}}"
        )

    return "{}".join("".join(map(escaped, part)) for part in _LIGATURE.split(plain(text)))


def lacking(text: str) -> set[str]:
    """The characters that pdfLaTeX shows as code points."""
    return set() if text.isascii() else {each for each in plain(text) if _form(each) is None}


def width(text: str) -> float:
    """No less than the width of plain text, in units of the font's size."""
    return sum(map(_width, text)) / 100


@cache
def _width(character: str) -> int:
    if _form(character) is None:
        return sum(map(_width, _number(character)))
    return _WIDTHS.get(unicodedata.normalize("NFD", character)[0], 135 if character == "…" else 105)
