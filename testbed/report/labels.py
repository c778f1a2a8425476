"""Users' names, shortened to fit a figure, yet never two to the same text."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import groupby, pairwise

from testbed.report.text import printable

LONGEST = 40


def shortened(text: str, longest: int = LONGEST) -> str:
    """A name on its own: its start and its end."""
    text, tail = printable(text), 3 * longest // 10
    return text if len(text) <= longest else f"{text[: longest - tail - 1]}…{text[-tail:]}"


def distinct(texts: Iterable[str], longest: int = LONGEST) -> dict[str, str]:
    """A short form of each name. Those that would look alike keep the parts where they differ."""
    short = {text: shortened(text, longest) for text in texts}
    alike: defaultdict[str, list[str]] = defaultdict(list)
    for text, form in short.items():
        alike[form].append(text)
    for group in (sorted(group) for group in alike.values() if len(group) > 1):
        forks = {_fork(*pair) for pair in pairwise(group)}
        short |= {text: _around(printable(text), forks, longest) for text in group}
    # Names that differ in too many places, or only in what cannot be printed, are numbered.
    counts, used, numbers = Counter(short.values()), set(short.values()), Counter[str]()
    for text in sorted(text for text, form in short.items() if counts[form] > 1):
        form = short[text]
        while short[text] in used:
            numbers[form] += 1
            short[text] = f"{form} #{numbers[form]}"
        used.add(short[text])
    return short


def _fork(one: str, other: str) -> int:
    """The place of the first difference."""
    return next((at for at, own in enumerate(one) if other[at : at + 1] != own), len(one))


def _around(text: str, forks: set[int], longest: int) -> str:
    """As much as fits of its start, and of both sides of each place where the names part."""
    if len(text) <= longest:
        return text
    for reach in range(longest // 2, 1, -1):
        kept = {*range(reach), *(at for fork in forks for at in range(fork - reach, fork + reach))}
        runs = groupby(range(len(text)), kept.__contains__)
        form = "".join("".join(text[at] for at in run) if keeps else "…" for keeps, run in runs)
        if len(form) <= longest:
            return form
    return shortened(text, longest)
