from pathlib import Path
from typing import Annotated, ClassVar, Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from testbed import InputError, Setting, Strategy
from testbed.config.settings import check_all, fields_of_class, fields_of_function, plain


def build(
    count: Annotated[int, Setting(at_least=1, at_most=100)] = 5,
    share: float = 0.5,
    on: bool = False,
    rule: Literal["near", "far"] = "near",
    limit: float | None = 3.0,
    points: tuple[float, ...] = (),
    station: str = "a",
    file: Path | None = None,
    guessed=2.5,
):
    pass


FIELDS = fields_of_function(build)


@pytest.mark.parametrize(
    ("key", "given", "expected"),
    [
        ("count", " 7 ", 7),
        ("count", "1e2", 100),
        ("count", 7.0, 7),
        ("share", 1, 1.0),
        ("on", "Yes", True),
        ("on", False, False),
        ("rule", "FAR", "far"),
        ("limit", "none", None),
        ("points", "1, 2.5", (1.0, 2.5)),
        ("points", [1, 2], (1.0, 2.0)),
        ("station", 12, "12"),
        ("station", "007", "007"),
        ("guessed", "4", 4.0),
    ],
)
def test_values_read_the_same_as_text_or_typed(key, given, expected):
    value = check_all(FIELDS, {key: given})[key]
    assert (value, type(value)) == (expected, type(expected))
    assert FIELDS[key].check(plain(value)) == value


@pytest.mark.parametrize(
    ("key", "given", "message"),
    [
        ("count", "2.5", "count must be a whole number, not '2.5'"),
        ("count", True, "count must be a whole number"),
        ("count", "0", "count must be at least 1, not 0"),
        ("count", 10**400, "count must be a whole number"),
        ("share", "nan", "share must be a number"),
        ("share", "inf", "share must be a number"),
        ("share", "0,5", "share must be a number"),
        ("rule", "mid", "one of near, far"),
        ("file", "/no/such/file", "file: there is no file /no/such/file"),
        ("cuont", 1, "unknown setting 'cuont'. Did you mean 'count'"),
    ],
)
def test_bad_values_are_named(key, given, message):
    with pytest.raises(InputError, match=message):
        check_all(FIELDS, {key: given})


@given(st.sampled_from(list(FIELDS)), st.text() | st.floats() | st.lists(st.integers()) | st.none())
def test_any_value_is_accepted_for_good_or_refused_cleanly(key, value):
    try:
        checked = FIELDS[key].check(value)
    except InputError:
        return
    assert FIELDS[key].check(checked) == checked


def test_only_plain_public_attributes_are_a_strategys_settings():
    class Mine(Strategy):
        wait: float = 0.1
        tries = 3
        LIMIT = 9
        _hidden = 1
        shared: ClassVar[int] = 2
        table: dict[str, int]
        count: int

    assert list(fields_of_class(Mine, "strategy.", Strategy)) == ["strategy.wait", "strategy.tries"]
