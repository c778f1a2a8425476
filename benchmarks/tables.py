"""A benchmark's figures as Markdown: all at once with their verdicts, or row by row."""

import os
import platform
import re
from dataclasses import dataclass
from pathlib import Path

MISSED = " (**missed**)"


@dataclass
class Table:
    header: list[str]
    rows: list[list[str]]
    met: bool = True
    note: str = ""

    def verdict(self, text: str, met: bool) -> str:
        self.met &= met
        return text if met else text + MISSED

    def __str__(self) -> str:
        rows = [self.header, ["---"] * len(self.header), *self.rows]
        return "\n".join([*(f"| {' | '.join(row)} |" for row in rows), "", self.note]).strip()


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    cpu = model[1] if model else platform.machine()
    return f"{cpu}, {os.cpu_count()} cores, Python {platform.python_version()}."


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))
