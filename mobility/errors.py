"""The errors for bad input and of a live SUMO. Every other package may import `mobility`."""


class InputError(ValueError):
    """A file, name or setting is wrong. The message names which, and the cause."""


class TrafficError(RuntimeError):
    """A live SUMO has refused a command. The run ends, and keeps what it has collected."""


class SumoStoppedError(TrafficError):
    """A live SUMO has died, or cannot go on."""
