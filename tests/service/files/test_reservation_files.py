"""A file as people save it gives the clean file's reservations, or a message naming the cause."""

import io
import zipfile
from dataclasses import astuple
from datetime import date, datetime

import openpyxl
import pytest
import xlwt

from service._compat.reading import Hints, RowReader, read_tables
from service.base.errors import Refusal
from service.files.dates import read_date
from service.hotel.exports import rows as row_reader
from tests import reading
from tests.synthetic import HEADER, as_csv

ROWS = [
    ["101", date(2026, 1, 20), date(2026, 3, 4), 2, "Suíte", "direct", "confirmed"],
    ["102", date(2026, 2, 3), date(2026, 3, 25), 1, "Suíte", "partner", "cancelled"],
    ["103", date(2026, 2, 4), date(2026, 4, 5), 3, "Twin; sea, view", "partner", "confirmed"],
]
CLEAN = as_csv(ROWS)
EXPECTED = [
    ("101", "Suíte", "direct", "2026-01-20", "2026-03-04", 2, 1, False),
    ("102", "Suíte", "partner", "2026-02-03", "2026-03-25", 1, 1, True),
    ("103", "Twin; sea, view", "partner", "2026-02-04", "2026-04-05", 3, 1, False),
]


def read(*contents, notes=None, channel="", **hints):
    """The fields of each reservation, in the form of EXPECTED."""
    result = reading.read(*contents, channel=channel, **hints)
    found = result.rows
    if notes is not None:
        notes += result.warned.splitlines()
    return [
        (
            *astuple(r)[:3],
            str(r.booked_at.date()),
            str(date.fromordinal(r.check_in)),
            r.nights,
            r.quantity,
            bool(r.cancelled_at),
        )
        for r in found
    ]


def with_dates(booked, stay, rows=ROWS):
    return as_csv([[r[0], r[1].strftime(booked), r[2].strftime(stay), *r[3:]] for r in rows])


def xlsx(*sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def xls(rows):
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet, day = book.add_sheet("Sheet1"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for line, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(line, place, cell, *[day] * isinstance(cell, date))
    book.save(data)
    return data.getvalue()


NUMBERED = [[int(row[0]), *row[1:]] for row in ROWS]
FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "semicolons": "sep=;\r\n" + as_csv(ROWS, delimiter=";", lineterminator="\r\n"),
    "tabs and old line ends": as_csv(ROWS, delimiter="\t", lineterminator="\r"),
    "title": 'Hotel "Mar, reservations\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,\n"),
    "totals and a remark": CLEAN + "Total,,,6,,,\nPrinted by the front desk\n",
    "totals with no label": CLEAN + ",,,6,,,\n",
    "header repeated": as_csv([ROWS[0], HEADER, *ROWS[1:]]),
    "case and spaces": as_csv(
        [[f"\xa0{cell} " for cell in [*row[:6], row[6].upper()]] for row in ROWS],
        [f" {name.title().replace('_', ' ')} " for name in HEADER],
    ),
    "decomposed accents": CLEAN.replace("í", "i\u0301"),
    "a note on two lines": as_csv([[*row, "late,\narrival"] for row in ROWS], [*HEADER, "note"]),
    "each column its own order": with_dates("%d.%m.%y", "%m/%d/%Y"),
    "named months": with_dates("%d-%b-%y %H:%M", "%A, %B %d, %Y"),
    "xlsx": xlsx([["Report"], [], HEADER, *NUMBERED, ["Total", None, None, 6]]),
    "xlsx in sheets": xlsx([["Summary"]], [HEADER, *ROWS[:1]], [HEADER, *ROWS[1:]]),
    "xls": xls([HEADER, *NUMBERED]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(form):
    assert read(FORMS[form]) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "Book number,Booked by,Check-in,Check-out,Booked on,Status,Rooms,Unit type,"
        "Duration (nights)\n7,A,2026-03-04,2026-03-06,2026-01-20 09:30:00,cancelled_by_guest,1,X,2",
        "Confirmation code,Status,Start date,End date,# of nights,Booked,Listing\n"
        "7,Canceled by guest,04/03/2026,06/03/2026,2,2026-01-20,X",
        "Reservation Number,Check in Date,Check out Date,Nights,Reservation Date,Source,Status,"
        "Cancelation Date,Room Type\n7,04/03/2026,06/03/2026,2,20/01/2026,partner,Cancelled,N/A,X",
    ],
    ids=["Booking.com", "Airbnb", "Cloudbeds"],
)
def test_the_columns_of_booking_systems(text):
    expected = ("7", "X", "partner", "2026-01-20", "2026-03-04", 2, 1, True)
    assert read(text, channel="partner", order="day") == [expected]


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("2026/3/4", "2026-03-04"),
        ("20260304", "2026-03-04"),
        ("4th March 2026", "2026-03-04"),
        ("4 de marzo de 2026", "2026-03-04"),
        ("46085.5", "2026-03-04T12:00"),
        ("4/3/2026 12:05 AM", "2026-03-04T00:05"),
        ("Mar 4, 2026, 1:05:09 pm", "2026-03-04T13:05:09"),
        ("04.03.2026 13:05 +01:00", "2026-03-04T12:05Z"),
        ("2026-03-04 13:05:00 UTC", "2026-03-04T13:05Z"),
        ("1772629500000", "2026-03-04T13:05Z"),
    ],
)
def test_spellings_of_a_date(text, moment):
    assert read_date(text, "day") == datetime.fromisoformat(moment)


def test_an_ambiguous_column_names_the_flag_that_settles_it():
    text = with_dates("%Y-%m-%d", "%m/%d/%Y", ROWS[::2])
    with pytest.raises(Refusal, match=r"'check_in'.*'03/04/2026' on line 2.*--month-first"):
        read(text)
    assert read(text, order="month") == EXPECTED[::2]


def test_a_row_reader_by_itself_refuses_an_ambiguous_column():
    (table,) = read_tables("f", with_dates("%F", "%m/%d/%Y", ROWS[::2]).encode(), {}, None)
    with pytest.raises(Refusal, match="day and month cannot be told apart"):
        list(RowReader(table, Hints(), 0).reservations("", ""))


def test_a_column_that_shows_its_order_outranks_the_flag():
    assert read(with_dates("%d/%m/%Y", "%m/%d/%Y"), order="month") == EXPECTED


def test_other_headings_and_statuses_can_be_mapped():
    text = CLEAN.replace("booked_at", "Angelegt").replace("cancelled", "Storno")
    assert (
        read(text, columns={"booked_at": "angelegt"}, statuses={"storno": "cancelled"}) == EXPECTED
    )


def zipped(size):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("big.xml", "x")
        archive.filelist[0].file_size = size
    return data.getvalue()


REFUSED = {
    "line 3, column 'check_in': '2026-02-30' is not a date": CLEAN.replace("03-25", "02-30"),
    "line 2, column 'nights': '1.000' is not": CLEAN.replace(",2,", ",1.000,"),
    "line 2, column 'nights': is empty": CLEAN.replace(",2,", ",,"),
    "line 2, column 'booking_id': .* lost digits": CLEAN.replace("101", "4.01E+11"),
    "line 3, column 'status': 'maybe' .*--status": CLEAN.replace("cancelled", "maybe"),
    "line 4: 8 cells under 7 headings": CLEAN.replace('"', ""),
    'line 2: is a " not closed': CLEAN.replace(",direct", ',"direct'),
    "line 5, column 'product': is empty": CLEAN + "104,2026-02-04,2026-0",
    "line 4, column 'nights': 'two'": xlsx([[], [], HEADER, [*ROWS[0][:3], "two", *ROWS[0][4:]]]),
    "line 2, column 'nights': is 2, but the dates are 5": as_csv(
        [[*ROWS[0], "2026-03-09"]], [*HEADER, "check_out"]
    ),
    "has the day first, but '03/25/2026' on line 3": with_dates("%F", "%m/%d/%Y").replace(
        "04/05", "13/05"
    ),
    "may be swapped": xlsx([HEADER, ROWS[0], [*ROWS[1][:2], "25/03/2026", *ROWS[1][3:]]]),
    "(?s)no column for booked_at.*--column booked_at=x": CLEAN.replace("booked_at", "x"),
    "(?s)or the channel of all rows.*--column channel=x": CLEAN.replace("channel", "x"),
    "two columns headed 'nights'": CLEAN.replace("status", "nights"),
    "line 4: not text in utf-8": CLEAN.encode().replace(b"Twin", b"Tw\xedn"),
    "is a web page": "<html><table>",
    "is not a workbook": xlsx([HEADER])[:300],
    "unpacks to over the limit": zipped(2**31 - 1),
    "is empty": "",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_cause(message):
    with pytest.raises(Refusal, match=message):
        read(REFUSED[message])


def test_nothing_is_left_out_in_silence():
    text, notes = CLEAN.replace(",2,", ",0,").replace("03-25", "soon") + "Total,,,4\n", []
    assert read(text, notes=notes, skip_bad_rows=True) == EXPECTED[2:]
    assert notes[0].startswith("skipped f.csv, line 3, column 'check_in'")
    assert notes[1:] == [
        "f.csv, line 5: totals or a remark, left out",
        "f.csv, line 2: no nights, left out",
    ]


def test_where_files_overlap_the_later_one_stands():
    later = as_csv([[*ROWS[1][:6], "confirmed"], ROWS[2]])
    assert read(as_csv(ROWS[:2]), later) == [EXPECTED[0], (*EXPECTED[1][:7], False), EXPECTED[2]]


def test_two_systems_may_use_the_same_ids():
    assert len(read(as_csv(ROWS[:1]), as_csv([["101", *ROWS[2][1:]]]))) == 2


def test_the_limit_on_rows_counts_all_files(monkeypatch):
    monkeypatch.setattr(row_reader, "MAX_ROWS", 2)
    with pytest.raises(Refusal, match="over the limit of 2 rows"):
        read(as_csv(ROWS[:2]), as_csv(ROWS[2:]))
