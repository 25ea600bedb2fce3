"""Declare a route once: its guard, and its part of the OpenAPI document."""

import json
import sys
from collections.abc import Callable, Coroutine
from functools import cache
from http import HTTPStatus
from typing import Any, Literal

from fastapi import FastAPI
from fastapi.routing import APIRoute
from pydantic import BaseModel, TypeAdapter
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from api_schemas.problems import Problem
from service.base.errors import Refusal
from service.setup.process import JobProcess
from service.web.credentials import Credentials
from service.web.wire import reply_problem

Handler = Callable[[Request], Coroutine[Any, Any, Response]]
Access = Literal["open", "key", "write", "webhook"]
"""A webhook's handler checks the credentials itself, because a signature covers the body."""


class _PlainRoute(APIRoute):
    """Hands the request straight to the endpoint, past FastAPI's dependency solver."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.app = self._answer

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        response = await self.endpoint(Request(scope, receive))
        await response(scope, receive, send)


@cache
def _schema_text(kind: Any) -> str:
    """Making a schema is slow, and routes share types. Text, since each user changes its copy."""
    return json.dumps(TypeAdapter(kind).json_schema(ref_template="#/components/schemas/{model}"))


def _describe_defaults(schema: object) -> None:
    """Put each field's default into words: openapi-typescript makes a field with one required."""
    if isinstance(schema, dict | list):
        for part in schema.values() if isinstance(schema, dict) else schema:
            _describe_defaults(part)
    for field in schema.get("properties", {}).values() if isinstance(schema, dict) else ():
        if (default := field.pop("default", None)) is not None:
            words = f"{field.get('description', '')} Default: {json.dumps(default)}."
            field["description"] = words.lstrip()


class Api:
    """Adds routes whose handlers take a request and read it with `wire`."""

    def __init__(self, app: FastAPI, credentials: Credentials) -> None:
        self.app, self.credentials = app, credentials
        self.jobs = JobProcess(credentials.settings)
        """Runs uploads, undos and erasures, one at a time. Close it with the application."""
        self._schemas: dict[str, Any] = {}
        self._tags: dict[str, str | None] = {}

    def route(
        self,
        method: str,
        path: str,
        answers: dict[int, Any],
        *,
        access: Access = "key",
        place: type[BaseModel] | None = None,
        query: type[BaseModel] | None = None,
        body: Any = None,
    ) -> Callable[[Handler], Handler]:
        """`answers` maps each status to its type; the refusals of guards and `wire` are added.

        `place`, `query` and `body` describe the path's parameters, the query and the body. The
        handler's docstring describes the operation, and its module's name is the tag.
        """
        answers = dict(answers)
        operation: dict[str, Any] = {
            "parameters": self._parameters(place, "path") + self._parameters(query, "query")
        }
        if access != "open":
            operation["security"] = [{"bearer": []}, {}]
            answers[401] = Problem
        if place or query or body:
            answers[422] = Problem
        if body:
            operation["requestBody"] = {"required": True, "content": self._content(body)}
            answers[413] = Problem
        if body or access in ("write", "webhook"):
            answers[415] = Problem
        operation["responses"] = {
            str(status): {"description": HTTPStatus(status).phrase}
            | ({"content": self._content(answers[status])} if answers[status] else {})
            for status in sorted(answers)
        }
        guard = {"key": self.credentials.check_key, "write": self.credentials.check_write}.get(
            access
        )

        def add(handler: Handler) -> Handler:
            async def endpoint(request: Request) -> Response:
                try:
                    if guard:
                        guard(request)
                    return await handler(request)
                except Refusal as refusal:
                    return reply_problem(refusal.problem(), refusal.headers)

            tag = handler.__module__.rpartition(".")[2]
            self._tags[tag] = sys.modules[handler.__module__].__doc__
            self.app.router.add_api_route(
                path,
                endpoint,
                methods=[method],
                status_code=min(answers),
                name=handler.__name__,
                operation_id=handler.__name__,
                description=handler.__doc__,
                tags=[tag],
                response_class=Response,
                openapi_extra=operation,
                route_class_override=_PlainRoute,
            )
            return handler

        return add

    def finish(self) -> None:
        """Once all routes are added: let HEAD go where GET does, and complete the document."""
        for route in list(self.app.routes):
            if isinstance(route, _PlainRoute) and "GET" in (route.methods or ()):
                self.app.router.add_api_route(
                    route.path,
                    route.endpoint,
                    methods=["HEAD"],
                    include_in_schema=False,
                    route_class_override=_PlainRoute,
                )
        _describe_defaults(self._schemas)
        self.app.openapi_tags = [{"name": n, "description": d} for n, d in self._tags.items()]
        generate = self.app.openapi
        components = {
            "schemas": self._schemas,
            "securitySchemes": {"bearer": {"type": "http", "scheme": "bearer"}},
        }
        paths = [route.path_format for route in self.app.routes if isinstance(route, _PlainRoute)]

        def document() -> dict[str, Any]:
            """With the paths as they were added, in whatever order they are tried."""
            made = generate()
            listed = {path: made["paths"][path] for path in paths}
            return made | {"paths": listed | made["paths"], "components": components}

        self.app.openapi = document  # type: ignore[method-assign]

    def _schema(self, kind: Any) -> dict[str, Any]:
        schema: dict[str, Any] = json.loads(_schema_text(kind))
        self._schemas |= schema.pop("$defs", {})
        return schema

    def _content(self, kind: Any) -> dict[str, Any]:
        if kind is bytes:
            return {"application/x-ndjson": {"schema": {"type": "string"}}}
        media = {Problem: "application/problem+json", str: "text/plain"}.get(
            kind, "application/json"
        )
        schema = self._schema(kind)
        if name := schema.get("title"):
            self._schemas[name], schema = schema, {"$ref": f"#/components/schemas/{name}"}
        return {media: {"schema": schema}}

    def _parameters(self, model: type[BaseModel] | None, where: str) -> list[dict[str, Any]]:
        if model is None:
            return []
        schema = self._schema(model)
        example = schema.get("examples", [{}])[0]
        parameters = []
        for name, field in schema["properties"].items():
            if {"type": "null"} in field.get(
                "anyOf", []
            ):  # A query has no null: one leaves it out.
                field |= field.pop("anyOf")[0]
                field.pop("default", None)
            parameters.append(
                {"name": name, "in": where, "required": name in schema.get("required", [])}
                | {"description": field.pop("description", ""), "schema": field}
                | ({"example": example[name]} if name in example else {})
            )
        return sorted(parameters, key=lambda parameter: not parameter["required"])
