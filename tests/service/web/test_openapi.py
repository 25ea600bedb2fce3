"""The OpenAPI document explains itself."""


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
