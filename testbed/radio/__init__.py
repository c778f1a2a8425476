"""Media: who hears each frame, and when. docs/radio.md has the model.

A `Medium` runs on a clock and in a world that it shares with others. `dcf` is 802.11: each radio's
`Mac` takes its turn, and `Air` spreads the signal with the powers that `propagation` gives, adds up
the interference at each radio, and decides who decodes. `edca` gives a radio four such
queues. `ideal` is a disc with no loss. `budget` turns a radio's settings into powers and ranges.
"""
