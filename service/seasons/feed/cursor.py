"""A client's place in the feed. The client keeps all of it, so any worker can go on from there."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from api_schemas.properties import PropertyName
from api_schemas.seasons import MAX_DATES
from service.base.errors import Invalid
from service.store.log import ENTRIES_A_READ

_Mark = tuple[Annotated[str, Field(pattern=r"^[0-9]{1,15}-[0-9A-F]{1,15}$")], int]
Place = tuple[str, int]
"""A product and a date's ordinal. Rows come in this order."""


class Cursor(BaseModel):
    """A poll follows the log to its end, and then sweeps all the dates if that is due."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    version: Literal[1]
    property: PropertyName = None
    days: int = Field(ge=1, le=MAX_DATES)
    mark: _Mark
    """The client has every change up to this entry of the log."""
    swept: float
    """When the last sweep began."""
    stage: Literal["rest", "log", "sweep"] = "rest"
    after: Place | None = None
    """The last row that was sent of the sweep, or of the `entries`."""
    entries: int = Field(default=ENTRIES_A_READ, ge=1, le=ENTRIES_A_READ)
    """How many entries after the mark are being sent."""
    ends_poll: bool = False
    """Whether the log ended with those entries when they were first read."""
    again: tuple[float, _Mark] | None = None
    """When an event that was stamped ahead begins to count, and a mark from before it."""

    @classmethod
    def read(cls, text: str) -> Self:
        """Raises Invalid for any text that `write` did not give."""
        try:
            return cls.model_validate_json(urlsafe_b64decode(text + "=" * (-len(text) % 4)))
        except ValueError:
            message = "This is no cursor of the feed. Leave it out to start a whole sweep"
            raise Invalid.of("since", "cursor", message) from None

    def write(self) -> str:
        """As text that needs no escaping in an address."""
        document = self.model_dump_json(exclude_defaults=True)
        return urlsafe_b64encode(document.encode()).decode().rstrip("=")
