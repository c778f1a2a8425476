"""The applications that ship: consumers, producers, and the workloads between them.

An `Application` is a picklable description, which a plan carries. A station launches it on its
forwarder. Consumers send through a `Fetcher`, which retransmits and records what came back.
"""
