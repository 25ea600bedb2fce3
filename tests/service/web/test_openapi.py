"""The OpenAPI document explains itself."""

from collections import Counter
from importlib import import_module
from pkgutil import iter_modules

import api_schemas


def fields(schema, place):
    """Every property, however deep, with where it is."""
    if isinstance(schema, dict):
        for name, field in schema.get("properties", {}).items():
            yield f"{place}.{name}", field
    if isinstance(schema, dict | list):
        for name, part in schema.items() if isinstance(schema, dict) else enumerate(schema):
            if name != "examples":
                yield from fields(part, f"{place}.{name}")


def is_described(part):
    """A default, which is added to the description, does not count as one."""
    return bool((part.get("description") or "").partition("Default:")[0].strip())


def test_every_operation_and_field_has_a_description_and_a_tag(client):
    document = client.get("/openapi.json").json()
    tags = {tag["name"]: tag for tag in document["tags"]}
    parts = dict(fields(document, "")) | document["components"]["schemas"] | tags
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            assert [tag in tags for tag in operation["tags"]] == [True]
            parts[f"{method} {path}"] = operation
            parts |= {f"{path} {p['name']}": p for p in operation.get("parameters", ())}
    assert len(parts) > 400
    assert [name for name, part in parts.items() if not is_described(part)] == []


def test_no_two_schemas_share_a_name(client):
    modules = [import_module(f"api_schemas.{m.name}") for m in iter_modules(api_schemas.__path__)]
    classes = {own for module in modules for own in vars(module).values() if isinstance(own, type)}
    names = Counter(own.__name__ for own in classes if own.__module__.startswith("api_schemas."))
    assert [name for name, count in names.items() if count > 1] == []
    schemas = client.get("/openapi.json").json()["components"]["schemas"]
    assert list(schemas["Estimate"]["properties"]) == ["mean", "standard_error"]
    assert "controls" in schemas["HotelEstimate"]["properties"]
