"""The limits on what a scenario asks for. They need no movement, so they are checked before it."""

from collections.abc import Sequence

from testbed.apps.base import Application
from testbed.apps.consumer import Consumer
from testbed.apps.music import Listener
from testbed.apps.producer import Producer
from testbed.config.errors import InputError
from testbed.ndn import names
from testbed.ndn.packets import MAX_PACKET_SIZE

MOST_REQUESTS = 5_000_000


def check_load(applications: Sequence[Application]) -> None:
    """Refuse too many requests, and Data that is too large."""
    consumers = [app for app in applications if isinstance(app, Consumer)]
    requests = sum(app.settings.rate * max(0, app.stop - (app.start or 0)) for app in consumers)
    if requests > MOST_REQUESTS:
        raise InputError(
            f"app.rate and duration make {requests:,.0f} requests; the limit is {MOST_REQUESTS:,}"
        )
    listeners = [app for app in applications if isinstance(app, Listener)]
    requests += sum(
        app.music.chunks / app.music.seconds * max(0, app.stop - app.start) for app in listeners
    )
    if requests > MOST_REQUESTS:
        raise InputError(
            f"the listeners would make {requests:,.0f} requests; the limit is {MOST_REQUESTS:,}"
        )
    for prefix, name, sources in _wanted(applications):
        if (size := max((app.data(name).size for app in sources), default=0)) > MAX_PACKET_SIZE:
            raise InputError(
                f"app.payload makes Data of {size:,} bytes under {prefix}; "
                f"NDN allows {MAX_PACKET_SIZE:,}"
            )


def unserved(applications: Sequence[Application]) -> list[str]:
    """The prefixes that are asked for, and that no producer answers."""
    return [prefix for prefix, _, sources in _wanted(applications) if not sources]


def _wanted(applications: Sequence[Application]) -> list[tuple[str, str, list[Producer]]]:
    """Each prefix that is asked for, the longest name under it, and that name's producers."""
    longest = {app.prefix: _longest_name(app) for app in applications if isinstance(app, Consumer)}
    for app in applications:
        if isinstance(app, Listener):
            longest[app.prefix] = names.child(app.prefix, f"{app.music.songs}/{app.music.chunks}")
    producers = [app for app in applications if isinstance(app, Producer)]
    return [
        (prefix, name, [app for app in producers if names.is_prefix(app.prefix, name)])
        for prefix, name in longest.items()
    ]


def _longest_name(app: Consumer) -> str:
    last = max(int(app.settings.rate * app.stop), 1_000_000)
    return max(app.among, key=len, default=names.child(app.prefix, last))
