"""Parse and check untrusted input, from a request or from a file."""

import codecs
import json
from typing import Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ValidationError
from pydantic_core import from_json

from service.base.errors import Invalid

_M = TypeVar("_M", bound=BaseModel)

GZIP_MARK = b"\x1f\x8b"
OR_BLANK = BeforeValidator(lambda value: None if value == "" else value)
"""Reads empty text as null."""


def parse_json(text: bytes) -> Any:
    """JSON nested at most 200 deep. NaN passes, so that its field can be named later.

    It may be in UTF-16 or UTF-32, as Windows tools write it: its first bytes tell.
    """
    try:
        return from_json(text.removeprefix(codecs.BOM_UTF8))
    except ValueError as error:
        cause = f"Not valid JSON in UTF-8: {error}"
    if text.startswith(GZIP_MARK):
        cause = "Not valid JSON: it is compressed with gzip. Send the header Content-Encoding: gzip"
    else:
        encoding = json.detect_encoding(text).upper()
        try:
            decoded = text.decode(encoding)
            if not encoding.startswith("UTF-8"):
                return from_json(decoded)
        except UnicodeError:
            cause = f"Not valid JSON: it is not text in {encoding}. Send it in UTF-8"
        except ValueError as error:
            cause = f"Not valid JSON in {encoding}: {error}"
    raise Invalid.of("body", "json_invalid", cause)


def parse_lenient_json(body: bytes) -> Any:
    """A guest's name in Latin-1, or a note that is cut within an emoji, must not lose a booking."""
    try:
        return parse_json(body)
    except Invalid as invalid:
        try:
            return json.loads(body.decode("utf-8-sig", "replace"), strict=False)
        except (ValueError, RecursionError):
            raise invalid from None


def validate(model: type[_M], data: object, *within: int | str, strict: bool | None = None) -> _M:
    """The model, or Invalid. `within` is where the data stood; `strict=False` reads text."""
    try:
        valid: _M = model.__pydantic_validator__.validate_python(data, strict=strict)
    except ValidationError as error:
        raise Invalid.from_pydantic(error, *within) from None
    return valid
