"""A station, put together from its plan: a forwarder, its strategies, and its applications.

Every back end runs this same object. It gives it an `Environment` and a way to transmit on each
link, calls `start`, and then hands frames to `forwarder.receive`, `overhear` and `give_up`. What no
real car could know comes from `oracle` and `contacts`, and only to a strategy that declares it.
"""
