"""A pricing engine's side of the feed: its table, and random things that happen to its hotels."""

from datetime import date, timedelta

from tests.samples import SUITE, cancelled, confirmed, march, post
from tests.service.seasons.test_floors import RATES, forecast

AT, DAYS = march(11), 24
HOTELS, ROOMS = ("lisbon", "porto"), ("Double", "Twin", "Coat")
PRICED = RATES | forecast(2, 120) | {"capacity": 6}
ITEM = SUITE | {"closes_on": "2027-03-25"}


class Table:
    """Follows the feed as the manual says, with a worker of `workers` for each page."""

    def __init__(self, *workers, **query):
        self.rows, self.cursor, self.pages = {}, "", []
        self._workers, self._query = list(workers), {"at": AT, "days": DAYS} | query

    def page(self, **query):
        self._workers.append(http := self._workers.pop(0))
        response = http.get("/advice", params=self._query | {"since": self.cursor} | query)
        assert response.status_code == 200, response.text
        self.pages.append(page := response.json())
        self.rows |= {(row["product"], row["date"]): row for row in page["rows"]}
        self.rows = {key: row for key, row in self.rows.items() if key[0] not in page["removed"]}
        self.cursor = page["cursor"]
        return page["more"]

    def poll(self, between=lambda: None, **query):
        """The product and date of each row that came."""
        self.pages = []
        while self.page(**query):
            between()
            assert len(self.pages) < 2000
        return [(row["product"], row["date"]) for page in self.pages for row in page["rows"]]


def sweep(http, **query):
    table = Table(http, **query)
    table.poll()
    return table.rows


def random_write(rng, http, name):
    """A booking, a cancellation, an override, a recorded action, a new fit or a deletion."""
    hotel, room, draw = rng.choice(HOTELS), rng.choice(ROOMS), rng.random()
    path, night = f"/products/{hotel}:{room}", str(date(2027, 3, 5) + timedelta(rng.randrange(45)))
    booking, stamp = f"b{rng.randrange(25)}", rng.randint(1, 11)
    if draw < 0.6:
        stay = {"product": rng.choice([room, room, "Spare"]), "date": night}
        stay |= {"nights": rng.randint(1, 4), "amount": rng.choice([None, 90, 400])}
        made = confirmed(name, stamp, booking, **stay, channel=rng.choice(["direct", "Expedia"]))
        response = post(
            http, (made if draw < 0.5 else cancelled(name, stamp, booking)) | {"property": hotel}
        )
    elif draw < 0.7:
        plan = rng.choice([{"demand": 3}, {"rate": 77.5}, {"capacity": 1}, {"demand": None}])
        plan = rng.choice([plan, plan, {"pinned": {"Expedia": rng.choice(["closed", None])}}])
        response = http.patch(
            f"{path}/seasons", params={"from": night, "at": march(stamp)}, json=plan
        )
    elif draw < 0.78:
        action = {"product": f"{hotel}:{room}", "partner": rng.choice(["Expedia", "partner"])}
        action |= {"do": rng.choice(["open", "close"]), "from": night, "to": night}
        response = http.post(
            "/actions/done", params={"at": march(stamp)}, json={"actions": [action]}
        )
    elif draw < 0.95:
        kinds = [PRICED, PRICED, PRICED | {"control": "nights"}, ITEM, ITEM | {"closes_on": night}]
        product = rng.choice(kinds) | {"capacity": rng.randint(3, 9)}
        product |= rng.choice([{}, {"aliases": [f"{hotel}:Spare"]}, {"timezone": "America/Lima"}])
        response = http.put(path, json=product)
    else:
        response = http.delete(path)
    assert response.status_code in (200, 204, 404, 422), response.text
