"""Every name that the first release defined stays importable. Never shorten the list."""

from importlib import import_module
from pathlib import Path

from service.reservations.rows import Hints, RowReader
from service.reservations.stays import StoredStay
from service.reservations.tables import Table
from service.reservations.vocabulary import find_columns

from service.store.event import Event
from tests.samples import confirmed


def test_no_name_is_gone():
    lines = Path(__file__).with_name("released_names.txt").read_text().splitlines()
    listed = [(module, name) for module, *names in map(str.split, lines) for name in names]
    assert len(listed) > 300
    assert [pair for pair in listed if not hasattr(import_module(pair[0]), pair[1])] == []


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
