"""The feed of advice, for a program that keeps many products' floors."""

from starlette.requests import Request
from starlette.responses import Response

from api_schemas.advice import AdvicePage, AdviceQuery
from api_schemas.problems import Problem
from service.seasons.feed.pages import read_page
from service.web.api import Api
from service.web.wire import read_query
from service.wiring import Services


def add_routes(api: Api, services: Services) -> None:
    @api.route(
        "GET",
        "/advice",
        {200: AdvicePage, 404: Problem, 410: Problem, 503: Problem},
        query=AdviceQuery,
    )
    async def read_advice(request: Request) -> Response:
        """The advice for every product and date, and from then on what has changed.

        Put each row into a table by product and date, drop the products under `removed`, and ask
        again with the cursor: at once while `more` is true. The table then reflects every write
        that was acknowledged before the poll began. After a 410, empty it and start again.
        """
        page = await read_page(services.seasons, services.decider, read_query(request, AdviceQuery))
        return Response(page, media_type="application/json")
