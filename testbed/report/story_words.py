"""The sentences of a name's story. Each follows the name of a station, or of several."""

from collections.abc import Mapping
from typing import Any

from testbed.engine import records
from testbed.report.text import counted, shown

KINDS = {"interest": "Interest", "data": "Data", "control": "control message", "nack": "Nack"}
INCIDENTS = {
    records.PIT_FULL: "dropped the Interest, because its PIT was full.",
    records.PREFETCHED: "began to prefetch it.",
    records.CHECKED: "queued the Data for its signature check.",
    records.REJECTED: "found the Data forged, and dropped it.",
    records.FORGED: "gave forged Data.",
}
HOW_TO_GET_MORE = (
    "This is what every run's tables hold. To see who missed each broadcast, what waited, what was",
    "cancelled or dropped, and what self.log() said, make the run again with the name recorded:",
)

_MISSES = {
    "weak": "the signal was too weak",
    "collision": "it collided with another frame",
    "busy": "the radio was busy with another frame",
    "gone": "the station was off the road",
}
_UNWANTED = {
    "": "heard {}.",
    "duplicate": "heard {}, a duplicate.",
    "unsolicited": "heard {}, for which nothing waited there.",
    "hop_limit": "dropped {}, whose hop limit was spent.",
    "off": "lost {}, being switched off.",
}
_EVENTS = {
    "overheard": "overheard {packet}.",
    "refused": "ignored {packet}: its strategy did not accept it.",
    "joined": "added the asker to its PIT entry, and did not forward the Interest again.",
    "withheld": "did not send the {kind} now: its strategy chose not to.",
    "waits": "set a wait of {ms} ms before sending the {kind}.",
    "cancelled": "cancelled its waiting {kind} on hearing {packet}.",
    "was_cancelled": "was due to send the {kind}, but its strategy had cancelled that.",
    "needless": "dropped its waiting Interest, because the Data had come.",
    "outlived": "was due to send the Interest, but its PIT entry had expired.",
    "left": "was due to send the {kind}, but was off the road.",
    "gave_up": "got no acknowledgement for its {kind}, and told its strategy.",
    "expired": "let its PIT entry expire without Data.",
}
_ON_A_LINK = {
    "queue_drop": "The {}'s queue was full.",
    "out_of_range": "It was lost: no cell covered the car.",
    "station_gone": "It was lost: the car was off the road.",
    "pending": "It was still on its way when the run ended.",
}
_NEVER_SENT = {
    "pending": "It was still in the queue when the run ended.",
    "queue_drop": "It never left: the queue was full, or it grew too old there.",
    "station_gone": "It never left: the station was off the road.",
}


def event(what: str, text: str, packet: str, seconds: float) -> str:
    """A row of the table `story`. `packet` describes the frame that it is about."""
    if what == "log":
        return f"logged: {text}"
    if what == "heard":
        return _UNWANTED[text].format(packet)
    if what == "missed":
        return f"missed {packet}: {_MISSES[text]}."
    return _EVENTS[what].format(packet=packet, kind=KINDS.get(text), ms=shown(1000 * seconds))


def wire_fate(frame: Mapping[str, Any], link: str) -> str:
    """What became of a frame on a wire or a cellular link, unless it simply arrived."""
    return _ON_A_LINK.get(frame["outcome"], "").format(link)


def radio_fate(frame: Mapping[str, Any]) -> str:
    """What became of a frame that was handed to a radio."""
    if not frame["tries"]:
        return _NEVER_SENT.get(frame["outcome"], "")
    missed = [(frame[f"missed_{key}"], why) for key, why in _MISSES.items()]
    queued: float = 1000 * (frame["start"] - frame["time"])
    opening = f"It waited {shown(queued)} ms for the channel. " * (queued >= 1)
    if frame["outcome"] == "pending":
        return f"{opening}The run ended before it did."
    if frame["to"] < 0:
        losses = "".join(f"; {count:,} missed it, as {why}" for count, why in missed if count)
        heard = f"{counted(frame['heard'], 'station')} in range heard it{losses}."
        return opening + (heard if frame["heard"] or losses else "No station was in range.")
    failures = "; ".join(f"{counted(n, 'time')} {why}" for n, why in missed if n)
    if frame["outcome"] == "sent" and frame["tries"] == 1:
        return opening
    ending = "It got through" if frame["outcome"] == "sent" else "It was lost"
    ending += f" in {counted(frame['tries'], 'try', 'tries')}" + f": {failures}" * bool(failures)
    return f"{opening}{ending}." + " Then it grew too old." * bool(frame["outcome"] == "queue_drop")
