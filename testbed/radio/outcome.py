"""What can become of a frame."""

from enum import IntEnum


class Outcome(IntEnum):
    """What became of a frame. A broadcast that went on the air is `SENT`, whoever heard it."""

    PENDING = 0  # still queued or on the air when the run ended
    SENT = 1  # for a unicast: its receiver decoded it
    OUT_OF_RANGE = 2
    COLLISION = 3
    RECEIVER_BUSY = 4
    QUEUE_DROP = 5
    RETRIES_SPENT = 6
    STATION_GONE = 7
    NOT_KNOWN = 8  # another program carried it, and did not say
