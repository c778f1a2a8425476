"""From the logbooks of the hub and the stations to a `Recording` like the simulator's."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from math import inf, nan
from operator import attrgetter
from typing import Any

from testbed.backends.emulation.application_face import MALFORMED, OVERSIZED, REFUSED
from testbed.backends.emulation.application_socket import UNREAD
from testbed.backends.emulation.exchange import Logbook, LogPage
from testbed.backends.emulation.lateness import LONGEST_STALL, Lateness
from testbed.engine.changes import Change
from testbed.engine.recorder import Recorder, Recording
from testbed.engine.records import Journal
from testbed.ndn.packets import MAX_PACKET_SIZE
from testbed.radio.medium import Outcome

_COUNTED = ("malformed_frames", MALFORMED, "lost_frames")
_DROPS = {
    "malformed_frames": "Malformed frames were dropped: {:,}.",
    MALFORMED: "Malformed packets from applications were dropped: {:,}.",
    UNREAD: "Packets were dropped because an application did not read its socket: {:,}.",
    REFUSED: "A program was still fetching long after the run's duration, so its last Interests "
    "({:,}) were dropped and not counted. Raise `duration` if it is meant to finish.",
}


def _recorded(logbooks: Iterable[Logbook], recorder: Recorder) -> Iterator[LogPage]:
    """All pages, the earliest first, as their rows go to a recorder."""
    for page in heapq.merge(*(logbook.pages() for logbook in logbooks), key=attrgetter("since")):
        recorder.add(page.rows, whole_before=page.since)
        yield page


def drop_warnings(counts: Counter[str]) -> list[str]:
    """What the stations dropped. Packets that were only too large have warnings of their own."""
    counts, sizes = counts.copy(), defaultdict[str, Counter[int]](Counter)
    for key in [key for key in counts if key.startswith(f"{OVERSIZED} ")]:
        _, size, station = key.split(" ", 2)
        sizes[station][int(size)] += counts[key]
        counts[MALFORMED] -= counts[key]
    return [text.format(counts[key]) for key, text in _DROPS.items() if counts[key]] + [
        f"On station '{station}', a program sent packets of up to {max(own):,} bytes, where NDN "
        f"allows {MAX_PACKET_SIZE:,}. They were dropped: {own.total():,}."
        for station, own in sizes.items()
    ]


def salvage(logbooks: Iterable[Logbook], ran_until: float) -> Recording:
    """What had been written when the hub was killed."""
    recorder = Recorder(ran_until)
    changes = [change for page in _recorded(logbooks, recorder) for change in page.changes]
    recording = recorder.finish(ran_until)
    recording.changes = changes
    recording.partial = f"killed after {ran_until:.1f} s; its lateness is not known"
    return recording


def collect(
    logbooks: Iterable[Logbook], ran_until: float, unseen: Collection[str] = ()
) -> Recording:
    """A run that has ended. What its stations did after `ran_until` is left out.

    `unseen` are the tables whose frames did not pass through the hub.
    """
    recorder, lateness, counts, cpu_s = (
        Recorder(ran_until),
        Lateness(ran_until),
        Counter[str](),
        0.0,
    )
    commands: list[dict[str, Any]] = []
    changes: list[Change] = []
    for page in _recorded(logbooks, recorder):
        changes += page.changes
        lateness.note(page.lateness, page.data_lateness)
        counts += page.counts
        cpu_s += page.cpu_s
        commands += page.commands
    # The last frames may just have been on their way to the medium.
    losses = Journal()
    for id in recorder.without_fate(ran_until - LONGEST_STALL, {"frames", "wired"} - {*unseen}):
        losses.add("fates", id, nan, nan, 0, 0, Outcome.QUEUE_DROP, 0, 0, 0, 0, 0)
        counts["lost_frames"] += 1
    for id in recorder.without_fate(inf, unseen):
        losses.add("fates", id, nan, nan, nan, 0, Outcome.NOT_KNOWN, 0, 0, 0, 0, 0)
    recorder.add(losses.take())
    recording = recorder.finish(ran_until)
    recording.cpu_s, recording.changes = cpu_s, changes
    sent = (
        block.read(recording.spool, ["time"])["time"] for block in recording.tables["interests"]
    )
    recording.facts, recording.warnings = lateness.judge(sent, counts["lost_frames"])
    recording.facts |= {key: counts[key] for key in _COUNTED}
    recording.warnings += drop_warnings(counts)
    if commands:
        recording.facts["commands"] = commands
    recording.warnings += [
        f"On station '{each['station']}', `{each['command']}` {each['problem']}."
        for each in commands
        if each["problem"]
    ]
    return recording
