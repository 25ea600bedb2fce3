"""All that a seller says beside the files, whether by flags or in a form."""

import builtins
from datetime import date
from typing import Any, Self

from pydantic import ConfigDict, Field, field_validator

from api_schemas import setup
from api_schemas.properties import prefix_of
from service.files.cells import letters

EVERY_ROW = "*"
"""The value that takes back a remembered selection."""


class Answers(setup.Answers):
    """The answers of the API, and those that only a command can give.

    What is not said stays as it is stored, or else takes its default.
    """

    model_config = ConfigDict(arbitrary_types_allowed=True)

    where: dict[str, list[str]] = Field(default={})  # type: ignore[assignment]
    """Keep the rows that have, under each of these headings, one of its values."""
    channel: str | None = None
    """Of any length, as in a file's own column."""
    aliases: list[tuple[str, str]] = Field(default=[])
    """Each is a room type, and a further name for it."""
    product_id: str | None = None
    """The id under which `import` stores the `product`."""
    horizon_days: float | None = None
    train: range | None = None
    test: range | None = None
    """The dates to fit on and to replay, as ordinals."""
    as_of: date | None = None
    seed: int = 0

    @field_validator("statuses")
    @classmethod
    def _by_letters(cls, statuses: dict[str, str]) -> dict[str, str]:
        return {letters(name): meaning for name, meaning in statuses.items()}

    @classmethod
    def of(cls, given: setup.Answers) -> Self:
        """The answers of an upload."""
        where = {heading: [value] for heading, value in given.where.items()}
        return cls.model_validate(dict(given) | {"where": where})

    @builtins.property  # A field has that name too.
    def selection(self) -> dict[str, list[str]]:
        """The conditions of `where` that leave rows out."""
        return {name: values for name, values in self.where.items() if EVERY_ROW not in values}

    def unprefixed(self) -> Self:
        """The answers within their property, whose room types may be named with its prefix."""
        prefix = prefix_of(self.property)
        by_length = sorted(self.capacities.items(), key=lambda pair: len(pair[0]))
        return self.but(
            capacities={name.removeprefix(prefix): rooms for name, rooms in by_length},
            aliases=[
                (room.removeprefix(prefix), n.removeprefix(prefix)) for room, n in self.aliases
            ],
            product=self.product and self.product.removeprefix(prefix),
        )

    def but(self, **changes: Any) -> Self:
        """A copy with some other answers."""
        return self.model_copy(update=changes)
