"""From the stations' logbooks and the hub's notes to a `Recording` like the simulator's."""

from array import array
from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testbed.backends.emulation.application_face import MALFORMED, REFUSED
from testbed.backends.emulation.application_socket import UNREAD
from testbed.backends.emulation.exchange import Logbook
from testbed.backends.emulation.hub import Hub
from testbed.backends.emulation.lateness import LONGEST_STALL, Events, judge
from testbed.engine.recorder import Recorder, Recording
from testbed.radio.medium import Outcome

_COUNTED = ("malformed_frames", MALFORMED, "lost_frames")
_DROPS = {
    "malformed_frames": "Malformed frames were dropped: {:,}.",
    MALFORMED: "Malformed packets from applications were dropped: {:,}.",
    UNREAD: "Packets were dropped because an application did not read its socket: {:,}.",
    REFUSED: "A program was still fetching long after the run's duration, so its last Interests "
    "({:,}) were dropped and not counted. Raise `duration` if it is meant to finish.",
}


def match_frames(sent: Iterable[int], seen: Iterable[int]) -> NDArray[np.int64]:
    """For each fingerprint that a station sent, its place among those the hub saw, or -1."""
    places: defaultdict[int, deque[int]] = defaultdict(deque)
    for place, mark in enumerate(seen):
        places[mark].append(place)
    return np.array([places[mark].popleft() if places[mark] else -1 for mark in sent], np.int64)


def _cut(recording: Recording) -> None:
    for name, table in recording.tables.items():
        kept = table["time"] <= recording.ran_until
        recording.tables[name] = {column: values[kept] for column, values in table.items()}


def salvage(logbooks: Iterable[Logbook], hub: Hub, ran_until: float) -> Recording:
    """What the stations had written when the hub was killed. The medium's log died with it."""
    recorder = Recorder()
    for logbook in logbooks:
        for page in logbook.pages():
            recorder.add(page.rows)
    recording = recorder.finish(ran_until)
    _cut(recording)
    recording.partial = f"killed after {ran_until:.1f} s; the frames' fates and lateness are lost"
    return recording


def collect(logbooks: Iterable[Logbook], hub: Hub, ran_until: float) -> Recording:
    recorder, counts, cpu_s = Recorder(), Counter(hub.counts), 0.0
    sent, timers, arrivals, data = array("I"), array("d"), array("d"), array("d")
    commands: list[dict[str, Any]] = []
    for logbook in logbooks:
        for page in logbook.pages():
            recorder.add(page.rows)
            sent += page.sent
            timers += page.timer_lateness
            arrivals += page.frame_lateness
            data += page.data_lateness
            counts += page.counts
            cpu_s += page.cpu_s
            commands += page.commands
    hub.medium.close()
    recorder.add(hub.journal.take())
    recording = recorder.finish(ran_until)
    recording.cpu_s = cpu_s

    frames, rows = recording.tables["frames"], match_frames(sent, hub.marks)
    frames["outcome"][rows < 0] = Outcome.QUEUE_DROP
    sent_at, carried = frames["time"], rows >= 0
    # The last frames may just have been on their way to the medium.
    counts["lost_frames"] += int(np.sum(~carried & (sent_at < ran_until - LONGEST_STALL)))
    frames["outcome"][~carried & (sent_at >= ran_until - LONGEST_STALL)] = Outcome.PENDING
    waits = np.asarray(hub.times)[rows[carried]] - sent_at[carried]
    # Stations go on for a moment after the medium has stopped.
    _cut(recording)

    recording.facts, recording.warnings = judge(
        recording.tables["interests"]["time"],
        Events.from_pairs(timers, ran_until),
        Events(sent_at[carried], np.maximum(waits, 0)),
        Events.from_pairs(arrivals, ran_until),
        np.asarray(data),
        counts["lost_frames"],
    )
    recording.facts |= {key: counts[key] for key in _COUNTED}
    recording.warnings += [text.format(counts[key]) for key, text in _DROPS.items() if counts[key]]
    if commands:
        recording.facts["commands"] = commands
    recording.warnings += [
        f"On station '{each['station']}', `{each['command']}` {each['problem']}."
        for each in commands
        if each["problem"]
    ]
    return recording
