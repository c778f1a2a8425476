"""A seed gives the frames and requests that it gave in the first release.

Change a digest only in a commit that says which number was wrong.
"""

import json
from pathlib import Path

import pytest

from tests.pinned.scenarios import SCENARIOS, STRATEGIES, digests

PINNED = json.loads(Path(__file__).with_name("digests.json").read_text())


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_frames_and_requests_are_as_pinned(strategy, scenario):
    assert digests(scenario, strategy) == PINNED[f"{strategy} in {scenario}"]
