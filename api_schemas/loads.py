"""Taking back: the loads that can be undone, erasing, and restoring a backup."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import BaseModel, Field
from typing_extensions import TypedDict

from api_schemas.fields import Exact, about
from api_schemas.properties import PropertyName
from api_schemas.setup import File, LoadChanges

LISTED_LOADS = 10


class Load(TypedDict):
    """One run of `setup` or `import`, or one upload."""

    id: Annotated[str, about("For DELETE /loads/{id}.")]
    at: Annotated[dt.datetime, about("When it was stored.")]
    files: Annotated[list[str], about("Their names. None for a new fit on what was stored.")]
    business: Annotated[Literal["hotel", "shop"], about("Whose files they were.")]
    of: Annotated[list[str], about("Its properties, if it had any.")]
    bookings: Annotated[int, about("How many were read.")]
    changes: Annotated[LoadChanges, about("What that did to the stored ones.")]
    products: Annotated[int, about("How many products it stored.")]
    finished: Annotated[bool, about("False while a very large load, or its undo, is part way.")]


class Loads(TypedDict):
    """The last ten loads."""

    loads: Annotated[list[Load], about("The newest first.")]


class LoadQuery(Exact):
    """Whose loads to list."""

    property: PropertyName = Field(default=None, description="List only this property's.")


class LoadPlace(Exact):
    """The path of a load."""

    id: str = Field(max_length=40, description="The load's id.")


class DeletionQuery(BaseModel):
    """How much of a product to remove."""

    events: bool = Field(default=False, description="Erase its events too, after a backup.")


class Reset(Exact):
    """What to erase."""

    property: PropertyName = Field(default=None, description="Only this one. By default, all.")
    confirm: Literal[True] = Field(description="It must be true.")


class Erased(TypedDict):
    """What is gone, and where it was saved first."""

    products: Annotated[int, about("How many were removed.")]
    events: Annotated[int, about("How many were erased.")]
    backup: Annotated[str, about("The file, on the service's machine, with all as it was before.")]


class Restoration(Exact):
    """A backup to bring back."""

    file: File = Field(description="As GET /backup or `switchpoint export` gave it.")
    replace: bool = Field(
        default=False,
        description="First erase everything, after a backup. Otherwise it only adds what the "
        "store lacks.",
    )


class Restored(TypedDict):
    """What a backup brought."""

    products: Annotated[int, about("How many of its products were stored.")]
    accepted: Annotated[int, about("The events that were new.")]
    duplicates: Annotated[int, about("The events that were stored already.")]
    backup: Annotated[str | None, about("With replace: where the store was saved first.")]
