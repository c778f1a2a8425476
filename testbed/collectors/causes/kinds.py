"""The causes of failure. Their keys are stored, so they never change."""

from typing import NamedTuple

NO_PATH, STRATEGY, LOST_OUT, LOST_BACK = "no_path", "strategy", "lost_out", "lost_back"
NEXT_HOP_LEFT, QUEUE_FULL, TOO_LATE = "next_hop_left", "queue_full", "too_late"
NOT_CARRIED, NOT_KNOWN = "not_carried", "not_known"
TOO_LARGE = "too_large"
PIT_FULL, POISONED, FORGED = "pit_full", "poisoned", "forged"


class Cause(NamedTuple):
    title: str
    meaning: str


CAUSES = {
    NO_PATH: Cause("No path", "No chain of stations led to a producer when its Interests left."),
    STRATEGY: Cause("Strategy", "A station dropped or suppressed it, or sent it the wrong way."),
    LOST_OUT: Cause("Lost going out", "The Interest collided or was too weak to decode."),
    LOST_BACK: Cause("Lost coming back", "The Data collided or was too weak to decode."),
    NEXT_HOP_LEFT: Cause("Next hop had left", "One end of a hop was out of reach or off the road."),
    QUEUE_FULL: Cause("Queue full", "A queue had no room, or the frame grew too old in it."),
    TOO_LATE: Cause("Too late", "It was still on its way when its lifetime, or the run, ended."),
    NOT_CARRIED: Cause("Not carried", "It was left to cars to carry, and none brought it in time."),
    TOO_LARGE: Cause("Too large", "A program answered with more than the 8,800 bytes of a packet."),
    NOT_KNOWN: Cause("Not known", "wmediumd or a script's own link had it, and gives no reasons."),
    PIT_FULL: Cause("PIT full", "A station dropped the Interest, having no room for its entry."),
    POISONED: Cause("Poisoned", "The consumer was handed forged Data, and took it."),
    FORGED: Cause("Forged", "The Data that came back was forged, and a check dropped it."),
}
# Those that only a study of attacks has. A page that has none of them leaves them out.
ATTACKS = (PIT_FULL, POISONED, FORGED)
