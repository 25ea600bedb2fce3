from datetime import UTC, datetime

import pytest
from pydantic import TypeAdapter, ValidationError

from api_schemas.fields import Day, Instant, Name


@pytest.mark.parametrize(
    "spelling",
    [
        "2027-03-03T00:00:00Z",
        "2027-03-03t00:00:00.000z",
        "2027-03-03 01:00:00+01:00",
        "2027-03-02T19:00-0500",
        1804032000,
        1804032000.0,
        "1804032000",
        1804032000000,
    ],
)
def test_spellings_of_one_instant(spelling):
    assert TypeAdapter(Instant).validate_python(spelling) == datetime(2027, 3, 3, tzinfo=UTC)


@pytest.mark.parametrize(
    ("kind", "value", "message"),
    [
        (Instant, "2027-03-03T00:00:00", "no UTC offset"),
        (Instant, "2027-03-03", "no UTC offset"),
        (Instant, "0001-01-01T00:00:00+10:00", "between"),
        (Instant, 9.9e10, "between"),
        (Instant, float("nan"), "such as"),
        (Instant, 10**400, "such as"),
        (Instant, True, "such as"),
        (Day, "2027-02-30", "day"),
        (Day, "9999-12-31", "between"),
        (Day, 1804032000, "such as"),
        (Name, "a\nb", "control"),
        (Name, " ", "blank"),
    ],
)
def test_refusals_name_the_cause(kind, value, message):
    with pytest.raises(ValidationError, match=message):
        TypeAdapter(kind).validate_python(value)
