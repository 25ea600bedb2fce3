"""Every name that release 1.0 defined stays importable, and takes the same arguments.

released_names.txt lists the names. released_calls.txt lists each call's parameters, with `=` after
an optional one, and `@` for a property. Never shorten either list.
"""

from importlib import import_module
from inspect import Parameter, signature
from pathlib import Path
from pkgutil import resolve_name

import pytest

from api_schemas.products import Product
from service.base import errors
from service.reservations.rows import Hints, RowReader
from service.reservations.stays import StoredStay
from service.reservations.tables import Table
from service.reservations.vocabulary import find_columns
from service.seasons.clock import Clock
from service.seasons.fold import Fold
from service.store.event import Event
from tests.samples import SUITE, confirmed


def listed(name):
    return map(str.split, Path(__file__).with_name(name).read_text().splitlines())


def parameters(call):
    stars = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}
    return [
        stars.get(own.kind, "") + own.name + "=" * (own.default is not own.empty)
        for own in signature(call).parameters.values()
        if own.name != "self"
    ]


def test_no_name_is_gone():
    names = [(module, name) for module, *own in listed("released_names.txt") for name in own]
    assert len(names) > 300
    assert [pair for pair in names if not hasattr(import_module(pair[0]), pair[1])] == []


def test_every_call_takes_the_arguments_that_it_took():
    changed = {}
    for place, *old in listed("released_calls.txt"):
        call = resolve_name(place)
        if old != ["@"]:
            now = parameters(call)
            kept = len(now) >= len(old) and all(
                new in (was, f"{was}=") for was, new in zip(old, now, strict=False)
            )
            if not (kept and all(new[-1] == "=" or new[0] == "*" for new in now[len(old) :])):
                changed[place] = now
    assert changed == {}


def test_an_old_module_gives_the_very_objects_of_the_new_one():
    names = {}
    exec("from service.errors import *", names)
    assert names["Refusal"] is errors.Refusal
    with pytest.raises(ImportError, match="no_such_name"):
        exec("from service.errors import no_such_name")


def test_the_old_keywords_reach_the_new_classes():
    fold = Fold(product_id="suite", clock=Clock(product=Product(**SUITE)), days=range(9, 11))
    assert [night.day for night in fold.nights] == [9, 10]


def test_a_table_made_by_hand_is_read_as_in_the_first_release():
    header = ["booked_at", "check_in", "nights"]
    rows = iter([(2, ["2027-01-01", "2027-03-01", "2"]), (3, ["2027-01-01", "2027-03-01", "x"])])
    table = Table(
        "mine", header, find_columns(cells=header, given={}), rows=rows, in_workbook=False
    )
    reader = RowReader(table, Hints(), 0)
    assert [row.nights for row in reader.reservations("suite", "direct")] == [2]
    assert (list(reader.faults), reader.remarks) == ([3], [])


def test_a_stored_stay_keeps_the_methods_of_the_first_release():
    def stay(**changes):
        return [Event.from_wire(confirmed("e", 3, **changes))]

    own = StoredStay("b1")
    assert [event.booking_id for event in own.revise(stay())] == ["b1"]
    assert (own.signs(stay()), own.signs(stay(channel="other"))) == (2, 1)
    assert (own.matches(stay()), own.matches(stay(nights=2))) == (True, False)
    own.live += [Event.from_wire(confirmed("later", 4, nights=2))]
    assert (own.contradicts(stay()), own.contradicts(stay(nights=2))) == (True, False)
    assert [event.type for event in own.drop()] == ["booking.cancelled"]
