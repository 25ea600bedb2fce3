"""The routes, one file a subject."""

from service.web.routes import (
    actions,
    advice,
    decide,
    health,
    loads,
    products,
    setup,
    stays,
    vendors,
    webhook,
)

MODULES = (decide, webhook, stays, products, advice, actions, setup, loads, vendors, health)
"""Each has `add_routes(api, services)`. Routes are tried in this order, so one that goes on from a
product's path, such as /products/{id}/stays, stands before `products`."""
