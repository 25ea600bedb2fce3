"""Errors, as RFC 9457 problem documents."""

from typing import NotRequired

from typing_extensions import TypedDict


class FieldError(TypedDict):
    """One broken rule. `field` is a path such as `alpha` or `2.data.date`."""

    field: str
    rule: str
    message: str


class Problem(TypedDict):
    """What went wrong. A 422 lists `errors`."""

    type: str
    title: str
    status: int
    detail: str
    errors: NotRequired[list[FieldError]]
