import pytest

import testbed
from testbed.apps.base import AppSettings
from testbed.apps.installed import installed


@pytest.mark.parametrize(
    ("application", "given", "priority"),
    [
        (testbed.Warnings, {}, "voice"),
        (testbed.Warnings, {"priority": "background"}, "background"),
        (testbed.Beacons, {"priority": "video"}, "video"),
    ],
)
def test_an_applications_own_setting_is_the_priority_of_what_it_sends(application, given, priority):
    plan = installed(application, given, lambda overrides: AppSettings(**overrides))
    assert plan.settings.priority == priority
