"""What several runs of pytest came to, from their JUnit reports."""

from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


class PytestTally:
    """The tests that passed, failed and were skipped."""

    def __init__(self) -> None:
        self.passed = self.failed = 0
        self._reasons: Counter[str] = Counter()

    def add(self, report: Path) -> None:
        """Count a report's tests. A run that broke off has written none."""
        for case in ElementTree.parse(report).iter("testcase") if report.exists() else ():
            if case.find("failure") is not None or case.find("error") is not None:
                self.failed += 1
            elif (skipped := case.find("skipped")) is not None:
                self._reasons[skipped.get("message", "")] += 1
            else:
                self.passed += 1

    def skips(self) -> list[str]:
        """A line for each thing that tests lacked. All files of the reference data are one."""
        counts: Counter[str] = Counter()
        for reason, count in self._reasons.items():
            data = "needs the reference data in ../shared, which is not shipped"
            counts[data if "../shared" in reason else reason] += count
        return [f"Left out here ({count}): {reason}" for reason, count in counts.most_common()]

    def closing_line(self) -> str:
        """How many passed."""
        return f"{self.passed} passed, {self.failed} failed"
