"""Field types for the adapters' models."""

import re
from datetime import UTC, datetime
from typing import Annotated

from pydantic import BeforeValidator, Field

from api_schemas.fields import COUNT, MAX_Q, Instant, Name
from service.base.validation import OR_BLANK

_WITHOUT_OFFSET = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?")


def _as_utc(value: object) -> object:
    if isinstance(value, str) and _WITHOUT_OFFSET.fullmatch(value):
        return datetime.fromisoformat(value).replace(tzinfo=UTC)
    return value


Id = Annotated[Name, Field(max_length=100)]
Quantity = Annotated[int, Field(ge=1, le=MAX_Q), COUNT]
Time = Annotated[Instant, BeforeValidator(_as_utc)]
"""A time that is in UTC unless it says otherwise."""
OptionalTime = Annotated[Time | None, OR_BLANK]
OptionalName = Annotated[Name | None, OR_BLANK]
