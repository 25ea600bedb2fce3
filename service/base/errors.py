"""Failures that a user can act on. Routes send them as problems; commands print them."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import ClassVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from api_schemas.problems import FieldError, Problem

_MOST_ERRORS = 20


class Refusal(Exception):
    """A request or command that was not carried out. Each argument is a line of the reason."""

    status = 400
    headers: ClassVar[Mapping[str, str]] = {}

    def __str__(self) -> str:
        return "\n".join(map(str, self.args))

    def problem(self) -> Problem:
        """The RFC 9457 document."""
        return problem(self.status, str(self))


class Unauthorized(Refusal):
    status = 401
    headers: ClassVar = {"WWW-Authenticate": "Bearer"}


class BasicUnauthorized(Unauthorized):
    """Where Basic would do. Some clients send a password only once they are asked for it."""

    headers: ClassVar = {"WWW-Authenticate": 'Basic realm="switchpoint", Bearer'}


class Forbidden(Refusal):
    status = 403


class NotFound(Refusal):
    status = 404


class Conflict(Refusal):
    status = 409


class Gone(Refusal):
    status = 410


class TooLarge(Refusal):
    status = 413


class NotJson(Refusal):
    status = 415


class Unavailable(Refusal):
    """Worth trying again."""

    status = 503
    headers: ClassVar = {"Retry-After": "2"}


class Invalid(Refusal):
    """Input that breaks rules, each charged to a field."""

    status = 422

    def __init__(self, errors: list[FieldError]) -> None:
        super().__init__("; ".join(f"{e['field']}: {e['message']}" for e in errors))
        self.errors = errors

    @classmethod
    def of(cls, field: str, rule: str, message: str) -> "Invalid":
        """One broken rule."""
        return cls([FieldError(field=field, rule=rule, message=message)])

    @classmethod
    def from_pydantic(cls, error: ValidationError, *within: int | str) -> "Invalid":
        """Restate Pydantic's errors without the input, which may be huge, secret or not JSON."""
        details = error.errors(include_url=False, include_input=False)[:_MOST_ERRORS]
        return cls([_field_error(detail, within) for detail in details])

    def problem(self) -> Problem:
        document = super().problem()
        document["errors"] = self.errors
        return document


def problem(status: int, detail: str) -> Problem:
    """A problem that its status code classifies."""
    return Problem(
        type="about:blank", title=HTTPStatus(status).phrase, status=status, detail=detail
    )


def _field_error(detail: ErrorDetails, within: tuple[int | str, ...]) -> FieldError:
    context, path = detail.get("ctx", {}), [*within, *detail["loc"]]
    if "field" in context:
        path.append(context["field"])
    message = detail["msg"].removeprefix("Value error, ")
    if detail["type"] == "extra_forbidden":
        message = "Unknown field, or a second spelling of one already given"
    elif detail["type"] == "model_type":
        message = "Input should be a JSON object"
    elif len(message) > 100 and "ge" in context:  # Pydantic writes 1e-100 out in full.
        message = f"Input should be greater than 0 (at least {context['ge']:g})"
    elif len(message) > 100 and "le" in context:
        message = f"Input should be at most {context['le']:g}"
    field = ".".join(str(part)[:80] for part in path) or "body"
    return FieldError(field=field, rule=detail["type"], message=message)
