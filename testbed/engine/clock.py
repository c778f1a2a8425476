# cython: boundscheck=False, wraparound=False
"""The clock and the event queue: binary heaps in flat arrays.

Events at one instant run in the order they were made. None is ever cancelled: whoever gets a stale
one ignores it. An event leaves the queue before it runs, so the queue survives an exception.
"""

from collections.abc import Callable
from math import inf
from typing import Any

import cython
import numpy as np

from testbed.engine.arrays import Arrays, Floats, Integers

if cython.compiled:
    from cython.cimports.cpython.exc import PyErr_CheckSignals

_CALLBACK = -1  # the kind of an event that calls Python; all others go to an `Actor`
_SOON = 0.1  # seconds


class Actor:
    """A part of the radio that gets events without the cost of a Python call."""

    def act(self, kind: int, argument: Any) -> None:
        raise NotImplementedError


class Heap:
    """Entry `i` is due at `due[i]`; what it does is kept apart, in slot `slots[i]`."""

    def __init__(self) -> None:
        self.size = 0
        self.capacity = 0
        self.targets: list[Any] = []
        self.arguments: list[Any] = []
        self.memory = Arrays()
        self.grow()

    def grow(self) -> None:
        capacity = max(256, 2 * self.capacity)
        memory = Arrays()
        due, order = memory.floats(np.zeros(capacity)), memory.floats(np.zeros(capacity))
        slots = memory.integers(np.arange(capacity))  # past `size` are the free ones
        kinds = memory.integers(np.zeros(capacity))
        for i in range(self.capacity):
            due[i] = self.due[i]
            order[i] = self.order[i]
            slots[i] = self.slots[i]
            kinds[i] = self.kinds[i]
        self.targets += [None] * (capacity - self.capacity)
        self.arguments += [None] * (capacity - self.capacity)
        self.due: Floats = due
        self.order: Floats = order
        self.slots: Integers = slots
        self.kinds: Integers = kinds
        self.memory = memory
        self.capacity = capacity

    def push(self, time: float, order: float, target: Any, kind: int, argument: Any) -> None:
        """`order` must be the highest yet."""
        if self.size == self.capacity:
            self.grow()
        hole = self.size
        slot = self.slots[hole]
        self.size += 1
        self.targets[slot] = target
        self.arguments[slot] = argument
        self.kinds[slot] = kind
        while hole > 0 and self.due[(hole - 1) >> 1] > time:
            self.move((hole - 1) >> 1, hole)
            hole = (hole - 1) >> 1
        self.due[hole] = time
        self.order[hole] = order
        self.slots[hole] = slot

    def pop(self) -> int:
        """Take the first event off the heap, and return its slot."""
        slot = self.slots[0]
        self.size -= 1
        last = self.size
        hole = 0
        child = 1
        while child < last:
            if child + 1 < last and self.precedes(child + 1, child):
                child += 1
            if self.precedes(last, child):
                break
            self.move(child, hole)
            hole = child
            child = 2 * hole + 1
        self.move(last, hole)
        self.slots[last] = slot
        return slot

    def precedes(self, one: int, other: int) -> bool:
        if self.due[one] == self.due[other]:
            return self.order[one] < self.order[other]
        return self.due[one] < self.due[other]

    def move(self, source: int, hole: int) -> None:
        self.due[hole] = self.due[source]
        self.order[hole] = self.order[source]
        self.slots[hole] = self.slots[source]


class EventQueue:
    """Distant events, which are many, have a heap of their own: the others need not climb past."""

    def __init__(self) -> None:
        self.now = 0.0
        self.events = 0
        self.soon = Heap()
        self.distant = Heap()

    def call_later(self, delay: float, callback: Callable[[Any], None], argument: Any) -> None:
        if not delay >= 0:
            raise ValueError(f"a delay cannot be {delay} seconds")
        self.call_at(self.now + delay, callback, argument)

    def call_at(self, time: float, callback: Callable[[Any], None], argument: Any) -> None:
        self.push(time, callback, _CALLBACK, argument)

    def push(self, time: float, target: Any, kind: int, argument: Any) -> None:
        """At `time`, call `target.act(kind, argument)`."""
        self.events += 1
        if time - self.now < _SOON:
            self.soon.push(time, self.events, target, kind, argument)
        else:
            self.distant.push(time, self.events, target, kind, argument)

    def is_distant_first(self) -> bool:
        if self.soon.size == 0 or self.distant.size == 0:
            return self.soon.size == 0
        # At one instant the distant event is the older.
        return self.distant.due[0] <= self.soon.due[0]

    def run_until(self, time: float) -> None:
        while True:
            heap = self.distant if self.is_distant_first() else self.soon
            if heap.size == 0 or not heap.due[0] <= time:
                break
            self.now = heap.due[0]
            slot = heap.pop()
            target = heap.targets[slot]
            argument = heap.arguments[slot]
            heap.targets[slot] = None
            heap.arguments[slot] = None
            if heap.kinds[slot] == _CALLBACK:
                target(argument)
            else:
                actor: Actor = target
                actor.act(heap.kinds[slot], argument)
            if cython.compiled:
                PyErr_CheckSignals()  # or Ctrl-C would wait for the next Python callback
        if time > self.now:
            self.now = time

    def next_event(self) -> float:
        heap = self.distant if self.is_distant_first() else self.soon
        return heap.due[0] if heap.size > 0 else inf
