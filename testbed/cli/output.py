"""What the tasks print."""

import sys
from collections.abc import Iterable, Sequence

# Printed under a table of metrics. Each pair agrees until an Interest is sent again.
RETRIES = (
    "isr counts Interests, retransmissions too; delivery_ratio and path_share count requests.\n"
    "Latency and jitter are timed from a request's last Interest, response_ms from its first."
)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first column flush left, the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.rjust(width) for cell, width in zip(row[1:], widths[1:], strict=True))
        print("  ".join([row[0].ljust(widths[0]), *cells]))


def print_warnings(warnings: Iterable[str]) -> None:
    """Each on a line of its own, on standard error."""
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
