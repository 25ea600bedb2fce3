"""Parse and check untrusted input, from a request or from a file."""

import codecs
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import from_json

from service.errors import Invalid

_M = TypeVar("_M", bound=BaseModel)


def parse_json(text: bytes) -> Any:
    """JSON nested at most 200 deep. NaN passes, so that its field can be named later."""
    try:
        return from_json(text.removeprefix(codecs.BOM_UTF8))
    except ValueError as error:
        raise Invalid.of("body", "json_invalid", f"Not valid JSON in UTF-8: {error}") from None


def validate(model: type[_M], data: object, *within: int | str, strict: bool | None = None) -> _M:
    """The model, or Invalid. `within` is where the data stood; `strict=False` reads text."""
    try:
        valid: _M = model.__pydantic_validator__.validate_python(data, strict=strict)
    except ValidationError as error:
        raise Invalid.from_pydantic(error, *within) from None
    return valid
