"""`self.shared` on a strategy or an application: the object that `testbed.run` was given."""

from operator import attrgetter
from typing import Any


class SharedObject:
    """Its class does not seem to have it, so a user's attribute or setting of that name wins."""

    def __init__(self, path_to_host: str) -> None:
        self._find = attrgetter(f"{path_to_host}.shared")

    def __get__(self, part: Any, owner: type | None = None) -> Any:
        if part is None or not part.uses_oracle:
            raise AttributeError("say what `shared` is for in `uses_oracle`, so reports show it")
        return self._find(part)
