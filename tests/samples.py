"""States, products and events that many tests start from."""

from prometheus_client.parser import text_string_to_metric_families

STATE = {"q": 5, "alpha": 1.25, "beta": 1, "t": 6, "theta_l": 4, "r_l": 0.6}
FLAGS = [word for name, value in STATE.items() for word in (f"--{name.replace('_', '-')}", value)]
PHI = -0.4120142176
PRICES = [
    ("full", 1, 100),
    ("15off", 1.5, 85),
    ("30off", 2.3, 70),
    ("45off", 3.8, 55),
    ("60off", 6, 40),
]
"""Options, each as name, theta and r."""

SUITE = {
    "capacity": 10,
    "horizon_days": 30,
    "timezone": "UTC",
    "prior": {"alpha": 2, "beta": 10},
    "theta_l": 3,
    "r_l": 0.8,
}
NIGHT = "2027-03-30"
"""Its season runs from 1 March to the start of 31 March."""


def march(day):
    return f"2027-03-{day:02}T00:00:00Z"


def event(event_id, kind, day, **data):
    return {"id": event_id, "type": kind, "timestamp": march(day), "data": data}


def confirmed(event_id, day, booking="b1", **data):
    defaults = {"booking_id": booking, "product": "suite", "date": NIGHT, "channel": "direct"}
    return event(event_id, "booking.confirmed", day, **defaults | data)


def cancelled(event_id, day, booking="b1"):
    return event(event_id, "booking.cancelled", day, booking_id=booking)


def switched(event_id, day, channel, **data):
    data = {"product": "suite", "date": NIGHT, "channel": channel} | data
    return event(event_id, "channel.changed", day, **data)


def resized(event_id, day, capacity):
    return event(event_id, "capacity.changed", day, product="suite", date=NIGHT, capacity=capacity)


STORY = [
    confirmed("e1", 3),
    switched("e2", 6, "L"),
    confirmed("e3", 8, "b2", channel="partner", quantity=2),
    cancelled("e4", 9),
]
STORY_STATE = {"q": 8, "alpha": 4, "beta": 30, "t": 20}
"""On 11 March."""


def listed(options):
    return [{"name": name, "theta": theta, "r": r} for name, theta, r in options]


def written(options):
    return ",".join(":".join(map(str, option)) for option in options)


def decide(http, **changes):
    return http.get("/decide", params=STATE | changes)


def post(http, events):
    return http.post("/webhooks/bookings", json=events)


def receipt(response):
    """Without the warning that these samples' stamps get in the two days before they come true."""
    answer = response.json()
    others = [text for text in answer.pop("warnings", ()) if "stamped in the future" not in text]
    return answer | ({"warnings": others} if others else {})


def season(http, day=11, night=NIGHT, product="suite"):
    return http.get(f"/products/{product}/seasons/{night}", params={"at": march(day)})


def metric(http, name, **labels):
    """The sum of a metric over the series that have these labels."""
    families = text_string_to_metric_families(http.get("/metrics").text)
    return sum(
        sample.value
        for family in families
        for sample in family.samples
        if sample.name == f"switchpoint_{name}" and labels.items() <= sample.labels.items()
    )


def faults(response):
    """The fields that a 422 names."""
    assert response.status_code == 422, response.text
    assert response.headers["content-type"] == "application/problem+json"
    return [error["field"] for error in response.json()["errors"]]
