"""What a plan knows of an application before it runs: its settings, and what it will ask for."""

from copy import copy
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from testbed.apps.application import Application
from testbed.config.limits import Setting
from testbed.ndn.priorities import PriorityName
from testbed.ndn.signatures import SignatureKind


@dataclass(frozen=True)
class AppSettings:
    """The `app.*` settings. A topology can override each for one consumer or producer."""

    rate: Annotated[
        float, Setting("requests a second, for each consumer", above=0, at_most=10_000)
    ] = 10.0
    payload: Annotated[int, Setting("bytes of content in a Data", at_least=0, at_most=8700)] = 1040
    lifetime: Annotated[
        float, Setting("seconds that an Interest waits", at_least=0.001, at_most=3600)
    ] = 4.0
    retries: Annotated[
        int | Literal["unlimited"],
        Setting(
            "retransmissions of a request, each after a timeout; unlimited ones stop at duration",
            at_least=0,
            at_most=100,
        ),
    ] = 2
    timeout: Annotated[
        float | Literal["lifetime", "estimated"],
        Setting(
            "retransmit after so many seconds, when the lifetime ends, or by estimated round "
            "trips, as ndnSIM does",
            at_least=0.001,
            at_most=3600,
        ),
    ] = "lifetime"
    arrivals: Annotated[
        Literal["constant", "poisson"], Setting("evenly spaced requests, or a Poisson process")
    ] = "constant"
    names: Annotated[
        Literal["sequential", "zipf"], Setting("chunks in order, or drawn by popularity")
    ] = "sequential"
    catalog: Annotated[
        int,
        Setting("the number of names that Zipf requests draw from", at_least=1, at_most=1_000_000),
    ] = 1000
    zipf_exponent: Annotated[
        float,
        Setting(
            "the k-th most popular name, chunk k-1, is asked in proportion to k^-exponent",
            at_least=0,
            at_most=10,
        ),
    ] = 0.8
    freshness: Annotated[
        float, Setting("seconds that a Data stays fresh", at_least=0, at_most=86_400)
    ] = 0.0
    must_be_fresh: Annotated[
        bool,
        Setting(
            "consumers set MustBeFresh, which adds 2 bytes, so stores answer only with fresh Data"
        ),
    ] = False
    signature: Annotated[
        SignatureKind, Setting("the kind of signature that producers put on Data")
    ] = "digest"
    priority: Annotated[
        PriorityName, Setting("the priority of requests and their Data, with radio.access=edca")
    ] = "best_effort"

    @property
    def outlasts_asking(self) -> bool:
        """Whether retransmissions go on after the last request. They do if they end on time."""
        return self.retries != "unlimited" and self.timeout != "estimated"

    @property
    def patience(self) -> float:
        """How long after its last request a consumer may still be waiting for Data."""
        lifetime, retries = round(self.lifetime, 3), self.retries if self.outlasts_asking else 0
        if isinstance(self.timeout, str):
            return lifetime * (int(retries) + 1)
        return lifetime + int(retries) * min(self.timeout, lifetime)

    def some(self, *keys: str) -> dict[str, Any]:
        """These settings, and with `names` those of its Zipf law, if it has one."""
        law = ("catalog", "zipf_exponent") if "names" in keys and self.names == "zipf" else ()
        return {key: getattr(self, key) for key in (*keys, *law)}


class Demand(NamedTuple):
    """What an application will ask for, so that a run that is too large can be refused."""

    prefix: str
    longest_name: str
    requests: float
    cause: str = "app.rate and duration"  # of there being so many


class ApplicationPlan:
    """The picklable description of an application on one station.

    One whose doings are foreseen starts with the run, on the road or not. It is its own plan: a
    subclass of this and of `Application`, of which the station runs a copy.
    """

    settings: AppSettings
    is_foreseen: ClassVar[bool] = True

    @property
    def kind(self) -> str:
        """What the table `applications` calls it."""
        return type(self).__name__.lower()

    @property
    def oracle(self) -> tuple[str, str]:
        """Its name, and what it says that it uses an oracle for, if it does."""
        return self.kind, ""

    @property
    def may_serve(self) -> bool:
        """Whether it may turn out to serve prefixes that the plan does not know of."""
        return False

    @property
    def patience(self) -> float:
        """How long after the run's `duration` it may still be waiting for Data."""
        return 0.0

    @property
    def demand(self) -> Demand | None:
        """What it will ask for, if anything."""
        return None

    def settings_read(self) -> dict[str, Any]:
        """The `app.*` settings that decide what it does, with its own values."""
        return {}

    def make(self) -> Application:
        """A new application, not yet started."""
        assert isinstance(self, Application)
        return copy(self)
