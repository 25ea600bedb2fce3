"""Keep a table of floors for many hotels, by following Switchpoint's feed of advice.

    python examples/keep_floors.py http://127.0.0.1:8000 [FURTHER_WORKERS...]

It needs only Python's standard library, and sends SWITCHPOINT_API_KEY if that is set.
docs/engineers/feed.md explains the feed.
"""

import gzip
import json
import os
import sys
import time
from http.client import HTTPException
from itertools import cycle
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen


class Floors:
    """`table[product][date]` is a row of the feed. `query` may hold property, days and limit."""

    def __init__(self, *addresses, **query):
        self.table, self.cursor = {}, None
        self._addresses, self._query = cycle(addresses), query

    def poll(self):
        """Bring the table up to date, and count the rows that came.

        After an OSError, just poll again: the cursor only moves once its page is in the table.
        """
        count = 0
        while True:
            try:
                page = self._ask()
            except HTTPError as error:
                error.close()
                if error.code != 410:
                    raise
                self.table, self.cursor = {}, None  # The store was replaced.
                continue
            for row in page["rows"]:
                self.table.setdefault(row["product"], {})[row["date"]] = row
            for product in page["removed"]:
                self.table.pop(product, None)
            self.cursor, count = page["cursor"], count + len(page["rows"])
            if not page["more"]:
                return count

    def forget_before(self, day):
        """The feed says nothing of dates that are over, so drop those yourself."""
        for dates in self.table.values():
            for past in [date for date in dates if date < day]:
                del dates[past]

    def _ask(self):
        """Any worker will do, so each page goes to the next."""
        query = self._query | ({"since": self.cursor} if self.cursor else {})
        request = Request(f"{next(self._addresses)}/advice?{urlencode(query)}")
        request.add_header("Accept-Encoding", "gzip")
        if key := os.environ.get("SWITCHPOINT_API_KEY"):
            request.add_header("Authorization", f"Bearer {key}")
        try:
            with urlopen(request, timeout=60) as response:
                body, is_packed = response.read(), response.headers["Content-Encoding"]
        except HTTPException as error:
            raise ConnectionError("the answer broke off") from error
        return json.loads(gzip.decompress(body) if is_packed else body)


def main(addresses):
    floors = Floors(*addresses)
    while True:
        try:
            if count := floors.poll():
                print(f"{count:,} rows came; {len(floors.table):,} products are known", flush=True)
        except OSError as error:  # A worker or the store is down. The table is as good as it was.
            print(f"{error}; trying again", file=sys.stderr)
        floors.forget_before(time.strftime("%Y-%m-%d", time.gmtime(time.time() - 86_400)))
        time.sleep(5)


if __name__ == "__main__":
    main(sys.argv[1:] or ["http://127.0.0.1:8000"])
