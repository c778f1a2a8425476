# cython: boundscheck=False, wraparound=False
"""The simulator's clock: a queue of events, in flat arrays.

No event is ever cancelled: whoever gets a stale one ignores it. An event leaves the queue before it
runs, so the queue survives an exception.

Most events are due within microseconds or a lifetime away, and would only be in each other's way in
one heap. So there is a heap for each kind of delay, and a plain line for timeouts, which come in
the order that they are due.
"""

from collections.abc import Callable
from math import inf
from typing import Any

import cython
import numpy as np

from testbed.engine.arrays import Arrays, Floats, Integers
from testbed.engine.clock import Actor, Clock

if cython.compiled:
    from cython.cimports.cpython.exc import PyErr_CheckSignals

_CALLBACK = -1  # the kind of an event that calls Python; all others go to an `Actor`
_AT_ONCE, _SOON = 5e-6, 0.1  # seconds
_NEVER = inf


class Heap:
    """Entry `i` is due at `due[i]`; what it does is kept apart, in slot `slots[i]`.

    A line is a heap whose entries stay in order, from `head` on, so that none has to move.
    """

    def __init__(self, is_line: bool = False) -> None:
        self.is_line = is_line
        self.head = self.size = self.capacity = 0
        self.first = self.first_order = _NEVER  # the time and the order of its first event
        self.targets: list[Any] = []
        self.arguments: list[Any] = []
        self.arrays = Arrays()
        self.grow()

    def grow(self) -> None:
        capacity = max(256, 2 * self.capacity)
        arrays = Arrays()
        due, order = arrays.floats(np.zeros(capacity)), arrays.floats(np.zeros(capacity))
        slots = arrays.integers(np.arange(capacity))  # past `size` are the free ones
        kinds = arrays.integers(np.zeros(capacity))
        for i in range(self.capacity):
            old = (self.head + i) & (self.capacity - 1)
            due[i] = self.due[old]
            order[i] = self.order[old]
            slots[i] = self.slots[old]
            kinds[i] = self.kinds[i]
        self.targets += [None] * (capacity - self.capacity)
        self.arguments += [None] * (capacity - self.capacity)
        self.due: Floats = due
        self.order: Floats = order
        self.slots: Integers = slots
        self.kinds: Integers = kinds
        self.arrays = arrays
        self.capacity = capacity
        self.head = 0

    def push(self, time: float, order: float, target: Any, kind: int, argument: Any) -> None:
        """`order` must be the highest yet. On a line, so must `time`."""
        if self.size == self.capacity:
            self.grow()
        hole = (self.head + self.size) & (self.capacity - 1)
        slot = self.slots[hole]
        self.size += 1
        self.targets[slot] = target
        self.arguments[slot] = argument
        self.kinds[slot] = kind
        while not self.is_line and hole > 0 and self.due[(hole - 1) >> 1] > time:
            self.move((hole - 1) >> 1, hole)
            hole = (hole - 1) >> 1
        self.due[hole] = time
        self.order[hole] = order
        self.slots[hole] = slot
        self.note_first()

    def pop(self) -> int:
        """Take the first event off, and return its slot."""
        slot = self.slots[self.head]
        self.size -= 1
        if self.is_line:
            self.head = (self.head + 1) & (self.capacity - 1)
        else:
            last = self.size
            hole = 0
            child = 1
            while child < last:
                child += (child + 1 < last) & self.precedes(child + 1, child)
                if self.precedes(last, child):
                    break
                self.move(child, hole)
                hole = child
                child = 2 * hole + 1
            self.move(last, hole)
            self.slots[last] = slot
        self.note_first()
        return slot

    def note_first(self) -> None:
        self.first = self.due[self.head] if self.size else _NEVER
        self.first_order = self.order[self.head] if self.size else _NEVER

    def precedes(self, one: int, other: int) -> bool:
        if self.due[one] == self.due[other]:
            return self.order[one] < self.order[other]
        return self.due[one] < self.due[other]

    def is_ahead_of(self, other: "Heap") -> bool:
        if self.first == other.first:
            return self.first_order < other.first_order
        return self.first < other.first

    def move(self, source: int, hole: int) -> None:
        self.due[hole] = self.due[source]
        self.order[hole] = self.order[source]
        self.slots[hole] = self.slots[source]


class EventQueue(Clock):
    """Virtual time. `events` counts those that have been scheduled."""

    def __init__(self) -> None:
        super().__init__()
        self.events = 0
        self.at_once, self.soon, self.distant = Heap(), Heap(), Heap()
        self.timeouts = Heap(is_line=True)
        self.last_timeout = 0.0

    def call_later(self, delay: float, callback: Callable[[Any], None], argument: Any) -> None:
        if not delay >= 0:
            raise ValueError(f"a delay cannot be {delay} seconds")
        self.call_at(self.now + delay, callback, argument)

    def call_at(self, time: float, callback: Callable[[Any], None], argument: Any) -> None:
        self.push(time, callback, _CALLBACK, argument)

    def schedule(self, delay: float, actor: Actor, kind: int, argument: Any) -> None:
        self.push(self.now + delay, actor, kind, argument)

    def schedule_timeout(self, delay: float, actor: Actor, kind: int, argument: Any) -> None:
        time = self.now + delay
        if time < self.last_timeout:
            self.push(time, actor, kind, argument)
        else:
            self.events += 1
            self.last_timeout = time
            self.timeouts.push(time, self.events, actor, kind, argument)

    def push(self, time: float, target: Any, kind: int, argument: Any) -> None:
        """At `time`, call `target.act(kind, argument)`."""
        self.events += 1
        if time - self.now < _AT_ONCE:
            self.at_once.push(time, self.events, target, kind, argument)
        elif time - self.now < _SOON:
            self.soon.push(time, self.events, target, kind, argument)
        else:
            self.distant.push(time, self.events, target, kind, argument)

    def earliest(self) -> Heap:
        near = self.at_once if self.at_once.is_ahead_of(self.soon) else self.soon
        if near.is_ahead_of(self.timeouts):
            return near if near.is_ahead_of(self.distant) else self.distant
        return self.timeouts if self.timeouts.is_ahead_of(self.distant) else self.distant

    def run_until(self, time: float) -> None:
        """Run every event up to `time` and set `now` to it. A callback's exception comes out."""
        handled = 0
        while True:
            heap = self.earliest()
            if heap.size == 0 or not heap.first <= time:
                break
            self.now = heap.first
            slot = heap.pop()
            target = heap.targets[slot]
            argument = heap.arguments[slot]
            heap.targets[slot] = None
            heap.arguments[slot] = None
            if heap.kinds[slot] == _CALLBACK:
                target(argument)
            else:
                actor: Actor = cython.cast(Actor, target) if cython.compiled else target
                actor.act(heap.kinds[slot], argument)
            handled += 1
            if cython.compiled and handled & 255 == 0:
                PyErr_CheckSignals()  # or Ctrl-C would wait for the next Python callback
        if time > self.now:
            self.now = time

    def next_event(self) -> float:
        """When the next event is due; infinity if there is none."""
        return self.earliest().first
