"""The examples' files of one fixed day, with every date moved so that they end today.

The examples themselves differ from day to day, and so would what a test finds in them.
"""

import re
from datetime import date, timedelta

from service.hotel.example import example_hotel
from service.shop.example import example_shop

_DAY = date(2026, 12, 1)


def hotel_file(today, days_ago=0):
    """The export of this morning, or of an earlier one."""
    return _moved(example_hotel(_DAY - timedelta(days_ago))[0], today)


def shop_files(today, days_ago=0):
    """The orders, the items, and the answers that they need."""
    orders, items, answers = example_shop(_DAY - timedelta(days_ago))
    return _moved(orders, today), _moved(items, today), answers


def _moved(data, today):
    def move(found):
        return str(date.fromisoformat(found[0]) + (today - _DAY))

    return re.sub(r"\d{4}-\d\d-\d\d", move, data.decode()).encode()
