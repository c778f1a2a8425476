"""`Application`, and those that ship: consumers, producers, a download and a video player.

A plan carries an `ApplicationPlan` for each. A station makes the application from it, and joins it
to the forwarder by a `Runtime`. Requests go through a `Fetcher`, which retransmits and records
what came back.
"""
