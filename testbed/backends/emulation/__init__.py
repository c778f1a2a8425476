"""What the emulation back ends share: station processes, and the medium against the wall clock.

A back end calls `make_room`, builds a `Network`, and hands it to `emulate`. Nothing here imports
pandas, pyarrow, matplotlib or scipy, because a guest imports it on a slow CPU.
"""

from testbed.backends.emulation.network import Network, Seat, Sent
from testbed.backends.emulation.session import emulate, make_room

__all__ = ["Network", "Seat", "Sent", "emulate", "make_room"]
