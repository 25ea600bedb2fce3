"""The products and addresses that the console's tests share."""

from urllib.parse import quote

from tests.samples import march

AT = f"at={march(11)}"
MARKUP = "<img src=x onerror=alert(1)> a/b?c#'d"
DOUBLE = {
    "capacity": 4,
    "horizon_days": 30,
    "prior": {"alpha": 8, "beta": 40},
    "r_h": 100,
    "currency": "EUR",
    "initial_channel": "L",
    "partners": [
        {"name": "Booking.com", "volume": 1.2, "commission": 0.17},
        {"name": "Expedia", "volume": 0.8, "commission": 0.3},
    ],
}
"""On 11 March, the hurdle of 30 March lies between its partners' margins."""


def put(server, product_id, product):
    server.http.put(f"/products/{quote(product_id)}", json=product).raise_for_status()


def listed(server, product_id, at=None):
    """The actions that the API has for a product."""
    query = {"at": at or march(11), "product": product_id}
    return server.http.get("/actions", params=query).json()["actions"]


def products(server):
    return {own["id"]: own for own in server.http.get("/products").json()["products"]}
