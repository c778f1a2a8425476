"""An application's class and its settings, checked, as `station.install` puts them in a plan."""

import inspect
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, fields
from typing import Annotated, Any, cast, get_args, get_origin

from testbed.apps.application import Application
from testbed.apps.base import ApplicationPlan, AppSettings, Demand
from testbed.apps.transfer import Transfer
from testbed.config.errors import InputError, unknown
from testbed.config.settings import REQUIRED, field_of, hints_of_class
from testbed.ndn import names
from testbed.ndn.priorities import PriorityName

_TRIGGERS = [name for name in vars(Application) if name.startswith("on_")]
_APP_KEYS = (
    *("lifetime", "retries", "timeout", "must_be_fresh", "priority"),
    *("payload", "freshness", "signature"),
)


@dataclass(frozen=True)
class Installed(ApplicationPlan):
    """What it will ask for and serve is known only as it runs."""

    cls: type[Application]
    own: dict[str, Any]
    settings: AppSettings
    is_foreseen = False

    @property
    def kind(self) -> str:
        return self.cls.__name__.lower()

    @property
    def oracle(self) -> tuple[str, str]:
        return self.cls.__name__, self.cls.uses_oracle

    @property
    def may_serve(self) -> bool:
        return self.cls.overrides("on_interest")

    @property
    def patience(self) -> float:
        return self.settings.patience

    @property
    def prefix(self) -> str:
        """What it asks for, if it is of a kind that says so."""
        if not issubclass(self.cls, Transfer):
            return ""
        return names.canonical(self.own.get("prefix", self.cls.prefix))

    @property
    def demand(self) -> Demand | None:
        longest = names.child(self.prefix, "100000/100000/1000000")
        return Demand(self.prefix, longest, 0) if self.prefix else None

    def settings_read(self) -> dict[str, Any]:
        repeats = [] if issubclass(self.cls, Transfer) else ["retries", "timeout"]
        keys = ["lifetime", "must_be_fresh", *repeats]
        return self.settings.some(*keys, *["payload", "freshness"] * self.may_serve)

    def make(self) -> Application:
        application = self.cls()
        vars(application).update({key: _own_copy(value) for key, value in self.own.items()})
        return application


def _own_copy(value: Any) -> Any:
    """In emulation stations share no memory, so in the simulator they share no list either."""
    return deepcopy(value) if isinstance(value, list | dict | set | bytearray) else value


def installed(cls: Any, given: dict[str, Any], app: Callable[..., AppSettings]) -> Installed:
    """Check a class and its keywords. `app` checks those that override `app.*` settings."""
    _check_class(cls)
    hints, own = hints_of_class(cls, Application), {}
    for key, value in given.items():
        if key in hints:
            field = field_of(f"{cls.__name__}.{key}", hints[key], getattr(cls, key, REQUIRED))
            own[key] = value if field is None else field.check(value)
        elif key not in _APP_KEYS:
            if key in {each.name for each in fields(AppSettings)}:
                raise InputError(f"{cls.__name__} has no setting '{key}'; only `request` has")
            raise unknown(f"setting of {cls.__name__}", key, [*hints, *_APP_KEYS])
    overrides = {key: given[key] for key in given if key not in own}
    hint = hints.get("priority")
    kind = get_args(hint)[0] if get_origin(hint) is Annotated else hint
    if kind == PriorityName:  # its own setting, which what it sends then has
        overrides["priority"] = own.get("priority", getattr(cls, "priority", "best_effort"))
    plan = Installed(cls, own, app(overrides))
    if issubclass(cls, Transfer):
        cast(Transfer, plan.make()).check_settings()
    return plan


def _check_class(cls: Any) -> None:
    if isinstance(cls, Application):
        name = type(cls).__name__
        raise InputError(f"install takes the class and its settings: install({name}, ...)")
    if not (isinstance(cls, type) and issubclass(cls, Application)):
        raise InputError(f"{cls!r} is not a subclass of testbed.Application")
    if cls.overrides("__init__"):
        raise InputError(f"{cls.__name__} must set itself up in start(), not __init__()")
    for name in ("start", *_TRIGGERS):
        method = getattr(cls, name)
        if not callable(method):
            raise InputError(f"{cls.__name__}.{name} is a trigger; give the setting another name")
        if inspect.iscoroutinefunction(method) or inspect.isgeneratorfunction(method):
            raise InputError(f"{cls.__name__}.{name} would never run: make it a plain method")
    for name in dir(cls):
        # A misspelt trigger would never be called, and the run would look fine.
        if name.startswith("on_") and name not in _TRIGGERS and _is_never_named(cls, name):
            raise InputError(f"{cls.__name__}: {unknown('trigger', name, _TRIGGERS)}")


def _is_never_named(cls: type, name: str) -> bool:
    """Whether it is a method that no other method calls, or hands to a timer."""
    methods = [value for parent in cls.__mro__ for value in vars(parent).values()]
    codes = [method.__code__ for method in methods if inspect.isfunction(method)]
    for code in codes:
        codes += filter(inspect.iscode, code.co_consts)
    return callable(getattr(cls, name)) and not any(name in code.co_names for code in codes)
