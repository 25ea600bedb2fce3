"""Routes for products and their seasons."""

from datetime import UTC, datetime

from starlette.convertors import PathConvertor, register_url_convertor
from starlette.requests import Request
from starlette.responses import Response

from api_schemas.actions import Recorded
from api_schemas.events import Plan
from api_schemas.loads import DeletionQuery, Erased
from api_schemas.problems import Problem
from api_schemas.products import Product, ProductList, ProductPage, ProductPlace
from api_schemas.properties import prefix_of
from api_schemas.seasons import (
    Calendar,
    CalendarQuery,
    Moment,
    PlanRange,
    Season,
    SeasonEvents,
    SeasonPlace,
    SeasonQuery,
)
from service.base.errors import NotFound
from service.seasons.actions.recording import record_plan
from service.seasons.queries import read_seasons, require_season, season_events
from service.store.async_repository import AsyncRepository
from service.store.properties import known_properties
from service.web.api import Api
from service.web.jobs import JOB_FAILURES, run_job
from service.web.wire import query_fields, read_body, read_place, read_query, reply
from service.wiring import Services


class _ProductId(PathConvertor):
    """Room types have names such as "Double/Twin", so an id runs up to any /seasons.

    Before a further ending, such as /stays, it runs up to the last one.
    """

    regex = "(?:(?!/seasons(?:/|$)).)*"


register_url_convertor("product", _ProductId())
PRODUCT = "/products/{id:product}"
_SEASON = PRODUCT + "/seasons/{date}"
FAILURES = {404: Problem, 503: Problem}


def moment_of(query: Moment) -> datetime:
    """The moment that a query asks about."""
    return query.at or datetime.now(UTC)


async def shadowed_product(
    request: Request, store: AsyncRepository, ending: str
) -> Response | None:
    """The definition that a GET of `PRODUCT/<ending>` may mean instead, for that route to send.

    An id may end in /stays. /products/long/stays is the product `long/stays` if that is stored
    and there is no query, and otherwise the stays of `long`.
    """
    if request.scope["query_string"]:
        return None
    product_id = f"{request.path_params['id']}/{ending}"
    try:
        return reply((await store.read(lambda repo: repo.product(product_id))).document())
    except NotFound:
        return None


def add_routes(api: Api, services: Services) -> None:
    _add_season_routes(api, services)
    _add_product_routes(api, services)


def _add_season_routes(api: Api, services: Services) -> None:
    store, cache, decider = services.store, services.seasons, services.decider

    @api.route(
        "GET",
        PRODUCT + "/seasons",
        {200: Calendar} | FAILURES,
        place=ProductPlace,
        query=CalendarQuery,
    )
    async def read_calendar(request: Request) -> Response:
        """The state and the advice for each date of a range."""
        place, query = read_place(request, ProductPlace), read_query(request, CalendarQuery)
        seasons = await read_seasons(
            cache, decider, place.id, query.first, query.last, moment_of(query), query.explain
        )
        return reply(Calendar(seasons=seasons))

    @api.route(
        "PATCH",
        PRODUCT + "/seasons",
        {200: Recorded} | FAILURES,
        access="write",
        place=ProductPlace,
        query=PlanRange,
        body=Plan,
    )
    async def plan_seasons(request: Request) -> Response:
        """Set the seller's overrides for a run of dates. They are stored as an event."""
        place, dates = read_place(request, ProductPlace), read_query(request, PlanRange)
        recorded = await record_plan(
            services.seasons, place.id, dates, await read_body(request, Plan)
        )
        return reply(Recorded(recorded=recorded))

    @api.route("GET", _SEASON, {200: Season} | FAILURES, place=SeasonPlace, query=SeasonQuery)
    async def read_season(request: Request) -> Response:
        """The state and the advice for one date."""
        place, query = read_place(request, SeasonPlace), read_query(request, SeasonQuery)
        day, at = place.date, moment_of(query)
        (season,) = await read_seasons(cache, decider, place.id, day, day, at, query.explain)
        require_season(place.id, season["date"], day)
        return reply(season)

    @api.route(
        "GET",
        _SEASON + "/events",
        {200: SeasonEvents} | FAILURES,
        place=SeasonPlace,
        query=SeasonQuery,
    )
    async def list_season_events(request: Request) -> Response:
        """The events behind one date, each with the state that it led to."""
        place, query = read_place(request, SeasonPlace), read_query(request, SeasonQuery)
        asked = place.id, place.date, moment_of(query), query.explain
        return reply(await store.read(lambda repo: season_events(repo, *asked)))


def _add_product_routes(api: Api, services: Services) -> None:
    store = services.store

    @api.route("GET", "/products", {200: ProductList, 503: Problem}, query=ProductPage)
    async def list_products(request: Request) -> Response:
        """The products, in order of id."""
        page = read_query(request, ProductPage)
        products = await store.read(lambda repo: repo.products(prefix_of(page.property)))
        after, as_typed = page.after, query_fields(request).get("after", "")
        if after not in products and as_typed in products:  # An id whose plus was not escaped.
            after = as_typed
        ids = [product_id for product_id in products if product_id > after]
        listed = [{"id": key} | products[key].document() for key in ids[: page.limit]]
        following = listed[-1]["id"] if len(ids) > page.limit else None
        result = ProductList(products=listed, next=following)
        if properties := await store.read(lambda repo: known_properties(repo.store)):
            result["all_properties"] = properties
        return reply(result)

    @api.route(
        "PUT",
        PRODUCT,
        {200: Product} | FAILURES,
        access="write",
        place=ProductPlace,
        body=Product,
    )
    async def put_product(request: Request) -> Response:
        """Define or redefine a product. Its events count, whenever they arrived."""
        place, product = read_place(request, ProductPlace), await read_body(request, Product)
        await store.write(lambda repo: repo.put_product(place.id, product))
        return reply(product.document())

    @api.route("GET", PRODUCT, {200: Product} | FAILURES, place=ProductPlace)
    async def read_product(request: Request) -> Response:
        """The definition, as PUT takes it."""
        place = read_place(request, ProductPlace)
        return reply((await store.read(lambda repo: repo.product(place.id))).document())

    @api.route(
        "DELETE",
        PRODUCT,
        {200: Erased, 204: None} | FAILURES | JOB_FAILURES,
        place=ProductPlace,
        query=DeletionQuery,
    )
    async def delete_product(request: Request) -> Response:
        """Remove the definition. Its events stay, unless `events` is true: then it answers 200."""
        place = read_place(request, ProductPlace)
        if read_query(request, DeletionQuery).events:
            return await run_job(api.jobs, request, "erase", place.id.encode())
        await store.write(lambda repo: repo.delete_product(place.id))
        return Response(status_code=204)
