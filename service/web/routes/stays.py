"""The route for lengths of stay."""

from starlette.requests import Request
from starlette.responses import Response

from api_schemas.products import ProductPlace
from api_schemas.seasons import StayRange, Stays
from service.base.errors import NotFound
from service.seasons.queries import advise
from service.seasons.stays import stays_of
from service.web.api import Api
from service.web.routes.products import FAILURES, PRODUCT, moment_of, shadowed_product
from service.web.wire import read_place, read_query, reply
from service.wiring import Services


def add_routes(api: Api, services: Services) -> None:
    @api.route(
        "GET", PRODUCT + "/stays", {200: Stays} | FAILURES, place=ProductPlace, query=StayRange
    )
    async def read_stays(request: Request) -> Response:
        """For each date of arrival, the hurdle of each length of stay and the lengths to open."""
        if found := await shadowed_product(request, services.store, "stays"):
            return found
        place, query = read_place(request, ProductPlace), read_query(request, StayRange)
        template = (await services.seasons.product(place.id)).template
        if template.only_days or template.partners.steps:
            raise NotFound(f"{place.id!r} is an item or has options, and so has no stays")
        dates = query.first, query.last, moment_of(query), query.max_nights - 1
        advised = await advise(services.seasons, services.decider, place.id, *dates)
        return reply(Stays(stays=stays_of(advised, query.max_nights)))
