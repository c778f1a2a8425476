"""The files of ndnSIM's AnnotatedTopologyReader.

router
NAME COMMENT Y X [MPI-PARTITION]
link
FROM TO BANDWIDTH METRIC DELAY QUEUE ERROR-MODEL
"""

import re
from dataclasses import replace
from pathlib import Path

from mobility.files import fault, quoted
from testbed.scenario.foreign.layout import Layout, ListedLink, ListedStation, Rows

_PREFIXES = {"M": 1e6, "k": 1e3, "G": 1e9, "": 1, "K": 1e3, "Ki": 2**10, "Mi": 2**20, "Gi": 2**30}
_MEGABITS = {"": 1e-6} | {
    prefix + unit: size * bits / 1e6
    for unit, bits in (("bps", 1), ("b/s", 1), ("Bps", 8), ("B/s", 8))
    for prefix, size in _PREFIXES.items()
}
_SECONDS = {"ms": 1e-3, "us": 1e-6, "s": 1, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15, "": 1}
_SECONDS |= {"min": 60, "h": 3600, "d": 86_400}
_DROP_TAIL = re.compile(r"ns3::DropTailQueue(?:<\w+>)?(?:,MaxPackets=(\d+)|,MaxSize=(\d+)p)?")
_NO_ERRORS = re.compile(r"0*\.?0*|ns3::\w+ErrorModel,(.*,)?ErrorRate=0*\.?0*(,.*)?")
_QUEUE = 100  # packets, in ns-3
_NS3_LINK = ListedLink(("", ""), megabits=0.032768, delay=0.0, queue=_QUEUE, cost=1)


def _words(text: str) -> list[str]:
    return re.split(r"(?:^|\s)#", text, maxsplit=1)[0].split()


def _section(text: str) -> str:
    word = " ".join(_words(text)).lower()
    return word if word in ("router", "link") else ""


def recognises(rows: Rows) -> bool:
    """Whether these lines are an annotated topology."""
    return any(_section(text) == "router" for _, text in rows)


def read(file: Path, rows: Rows) -> Layout:
    """The routers and links. As in ndnSIM, whatever stands above `router` is a comment."""
    layout = Layout(file, "ndnSIM")
    section = ""
    linked: set[tuple[str, str]] = set()
    for line, text in rows:
        words = _words(text)
        if _section(text) == ("link" if section else "router"):
            section = _section(text)
        elif words and section == "router":
            layout.add(_router(layout, words, line))
        elif words and section == "link":
            link = _link(layout, words, line)
            if link.ends[::-1] in linked:
                _note_repeat(layout, link, line)
            else:
                linked.add(link.ends)
                layout.links.append(link)
    if not layout.links:
        raise fault(file, rows[-1][0], "the file ends with no link. List them under a line 'link'")
    return layout


def _router(layout: Layout, words: list[str], line: int) -> ListedStation:
    if len(words) > 5:
        cause = "a router has at most a name, a one-word comment, y, x and an MPI partition"
        raise fault(layout.file, line, f"{cause}. Is the line 'link' missing above it?")
    columns = zip(words[2:], ("y", "x", "the MPI partition"), strict=False)
    y, x, *_ = [*(layout.quantity(text, what, line) for text, what in columns), 0.0, 0.0]
    return ListedStation(words[0], line, "router", (x, 0.0 - y))


def _link(layout: Layout, words: list[str], line: int) -> ListedLink:
    if not 2 <= len(words) <= 7:
        cause = "a link is FROM TO BANDWIDTH METRIC DELAY QUEUE, and perhaps an error model"
        raise fault(layout.file, line, cause)
    bandwidth, metric, delay, queue, errors = [*words[2:], *[""] * 5][:5]
    # ndnSIM sets up every link with one helper, which keeps what a line leaves out.
    link = layout.links[-1] if layout.links else _NS3_LINK
    link = replace(link, ends=layout.ends(words[0], words[1], line), cost=1)
    if bandwidth:
        link = replace(link, megabits=layout.positive(bandwidth, "the bandwidth", line, _MEGABITS))
    elif not layout.links:
        layout.warnings.append(f"line {line} has no bandwidth, so it is ns-3's 32,768 bit/s")
    if metric:
        link = replace(link, cost=layout.whole(metric, "the metric", line, least=0))
    if delay:
        link = replace(link, delay=layout.amount(delay, "the delay", line, _SECONDS))
    if drop_tail := _DROP_TAIL.fullmatch(queue):
        queue = drop_tail[1] or drop_tail[2] or str(_QUEUE)
    if queue.startswith("ns3::"):
        layout.cannot_model("queue", line, f"the queue {quoted(queue)}")
    elif queue:
        link = replace(link, queue=layout.whole(queue.removesuffix("p"), "the queue", line, 1))
    if not _NO_ERRORS.fullmatch(errors):
        layout.cannot_model("loss", line, f"loss on a link ({quoted(errors)})")
    return link


def _note_repeat(layout: Layout, link: ListedLink, line: int) -> None:
    """A link is full duplex, so ndnSIM skips a line that lists it from the other end."""
    if replace(link, ends=link.ends[::-1]) not in layout.links:
        one, other = link.ends
        layout.warnings.append(
            f"line {line} gives other values to the link between {other} and {one}. "
            "As in ndnSIM, the first line holds in both directions"
        )
