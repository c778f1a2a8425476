"""The error for bad input. It lives here because every other package may import `mobility`."""


class InputError(ValueError):
    """A file, name or setting is wrong. The message names which, and the cause."""
