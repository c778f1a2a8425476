"""The paper's closed forms, for a 4 × n grid with m producers and for the walk."""

from typing import Any

import numpy as np

TABLE_II = {"hybrid-npa": 14_220, "top-ccn": 17_133, "remif": 33_783}


def control_packets(protocol: str, n: int, m: int) -> int:
    """The paper's control packets in a round, on a 4 × n grid with m producers."""
    return {"hybrid-npa": m * (5 * n - 2), "top-ccn": 8 * n * n - 6 * n + 4, "remif": 0}[protocol]


def interest_hops(protocol: str, n: int, m: int) -> float:
    """For 100 Interests a pair, averaged over all placements."""
    path, flood = 5 / 2 + (n * n - 1) / (3 * n), 4 * n - 1
    each = {"hybrid-npa": flood + 99 * path, "top-ccn": 100 * path, "remif": 100 * flood}
    return m * each[protocol]


def walk_packets(protocol: str) -> dict[str, Any]:
    """Section V's packets at each of the 901 Interests. TOP-CCN's keep-alives are apart."""
    slot = np.arange(901)
    data = 3 + (slot + 49) // 100
    changes = np.flatnonzero(np.diff(data)) + 1
    interest, control, keep_alive = data.copy(), np.zeros_like(slot), np.zeros_like(slot)
    if protocol == "hybrid-npa":
        interest[0], interest[changes] = 30, 31
        # Our first round is 5 s before the walk, so the later ones fall at 5 s, 15 s, ...
        control[0] = control[50::100] = 48
    elif protocol == "top-ccn":
        control[0], control[changes], control[changes[0]] = 368, 55, 29
        keep_alive[10::10] = 31
    else:
        interest[:] = 30
    return {"interest": interest, "data": data, "control": control, "keep_alive": keep_alive}
