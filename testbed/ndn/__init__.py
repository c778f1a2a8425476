"""One station's NDN layer. It does no I/O and reads no clock, so every back end runs the same code.

A `Frame` comes in through a `Face`. The `Forwarder` takes its packet through NFD's pipelines, past
the PIT and the content store, and asks the `Strategy` that is chosen for its name where it should
go. What the strategy sends waits in the `Outbox`, and `Links` cuts it into frames for a radio or a
wire.

Packets are objects whose sizes are worked out by arithmetic. `wire` and `framing` turn them into
the same number of real bytes, for emulation and for captures.
"""
