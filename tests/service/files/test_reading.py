"""What a read asks, remembers, doubts and keeps to itself."""

import io
import shlex
from collections import Counter
from datetime import date, timedelta

import openpyxl
import pytest

from api_schemas.events import MAX_NIGHTS
from service.files.tables import Export
from service.hotel.exports import sense
from service.hotel.exports.vocabulary import VOCABULARY
from tests.reading import EXPORTS, nights_by, read, reading_of, sample
from tests.service.files.test_reservation_files import CLEAN, ROWS
from tests.synthetic import HEADER, as_csv


def said(reading):
    return "\n".join([*reading.account, *reading.warnings, *reading.questions])


@pytest.mark.parametrize(
    ("name", "flags", "totals", "worth"),
    [
        ("payments-without-ids.csv", {"channel": "Airbnb"}, (2, 6, 0), 700),
        ("pasted-twice.csv", {"shared_ids": "copies"}, (2, 5, 0), 500),
        ("beds24-portuguese.csv", {"columns": {"channel": "Referência"}}, (2, 5, 1), 750),
        ("letterhead.csv", {}, (3, 5, 0), 4_100_000),
        ("month-rows.csv", {}, (3, 9, 0), 900),
        ("spanish-channels.csv", {"columns": {"product": "Acrónimo"}}, (5, 43, 1), 4300),
        ("loose-headings.csv", {}, (2, 5, 1), 1030),
        ("hostaway-statuses.tsv", {}, (3, 6, 1), None),
    ],
)
def test_the_totals_of_further_shapes(name, flags, totals, worth):
    result = read(sample(name), **flags)
    assert result.totals == totals
    assert sum(row.amount or 0 for row in result.held) == (worth or 0)


@pytest.mark.parametrize(
    ("heading", "column"),
    [
        ("data_checkin", "check_in"),
        ("BookingCreatedDate", "booked_at"),
        ("Booking Date Time - UTC", "booked_at"),
        ("FECHA CANCELACION", "cancelled_at"),
        ("Date of Check-Out", "check_out"),
        ("Guest birth date", None),
        ("Payment status", None),
        ("Booking fee", None),
    ],
)
def test_a_heading_is_known_by_its_telling_words(heading, column):
    offered = VOCABULARY.candidates([heading])
    assert column in offered if column else not offered


def test_a_loose_heading_needs_fitting_cells():
    rows = [[*row, "4100000001", "Paid by card"] for row in ROWS]
    header = [*HEADER[:6], "x", "Date of cancellation", "Reservation Status Code"]
    (table,) = reading_of(as_csv(rows, header)).tables
    assert (table["columns"]["cancelled_at"], table["columns"]["status"]) == (None, None)


def test_the_read_gives_its_columns_candidates_and_questions_as_data():
    reading = reading_of(CLEAN.replace("booked_at", "Angelegt"))
    (question,) = reading.questions
    assert (question.answer, question.key, question.choices) == (
        "columns",
        "booked_at",
        ["Angelegt"],
    )
    assert reading.tables[0]["columns"]["check_in"] == "check_in"
    assert Counter(row.channel for row in reading_of(CLEAN).rows) == {"partner": 2, "direct": 1}


def test_well_known_channels_point_to_their_column():
    (question,) = reading_of(sample("beds24-portuguese.csv")).questions
    assert (question.key, question.choices) == ("channel", ["Referência"])


def test_a_file_without_dates_of_booking_is_refused_only_for_that():
    (question,) = reading_of(sample("payouts.csv"), channel="Booking.com").questions
    assert "the export must hold the date of booking" in question


def test_blocks_and_undated_rows_hold_rooms_as_blocks():
    assert nights_by("channel", read(sample("hostaway-statuses.tsv")))["block"] == 4
    mapped = read(CLEAN.replace("cancelled", "Eigen"), statuses={"eigen": "block"})
    assert nights_by("channel", mapped)["block"] == 1


def test_other_rows_show_the_type_of_each_listed_room():
    assert nights_by("product", read(sample("room-numbers.csv"))) == {"STANDARD": 12, "FAMILY": 4}


def test_one_whole_command_is_printed_and_its_flags_are_remembered(store, cli, tmp_path):
    text = "id,Angelegt,arrival,nights,status\n1,01/02/2026,2026-03-04,1,maybe\n"
    (path := tmp_path / "my export.csv").write_text(text)
    command = shlex.split(cli("import", path, "--json").err.splitlines()[-1])
    assert {"booked_at=Angelegt", "maybe=confirmed", "--day-first", "--product"} < set(command)
    assert cli(*command[1:]).json()["accepted"] == 1
    path.write_text(text + "2,02/02/2026,2026-03-04,1,maybe")
    again = cli("import", path, "--json")
    assert again.json() == {"bookings": 2, "accepted": 1, "duplicates": 1}
    assert "serve again: booked_at under 'Angelegt'; 'maybe' means confirmed" in again.err


@pytest.mark.parametrize(
    ("name", "encoding", "flags"),
    [
        ("two-hotels.csv", "utf-8", ["--where", "property_id=101"]),
        ("polish-statuses.csv", "cp1250", ["--encoding", "cp1250", "--column", "status="]),
    ],
)
def test_an_answer_serves_when_its_question_comes_again(cli, tmp_path, name, encoding, flags):
    (path := tmp_path / name).write_text(sample(name), encoding)
    first, again = cli("import", path, "--json", *flags), cli("import", path, "--json")
    assert (again.json()["bookings"], again.json()["accepted"]) == (first.json()["bookings"], 0)
    assert flags[1] in again.err.split("serve again")[1].splitlines()[0]


def test_no_channel_is_remembered_where_files_with_those_headings_differ(cli, tmp_path):
    for name in "ab":
        (tmp_path / name).with_suffix(".csv").write_text(CLEAN.replace("channel", "x"))
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    assert not cli(
        "import", *files, "--channel", "a.csv=direct", "--channel", "b.csv=partner"
    ).status
    assert "no column for channel" in cli("import", files[0]).err


PEOPLE = ["ana@example.com", "Ana Lima", "Bo Chen", "Cy Dahl", "Di Ek", "+351 912 345 678"]


@pytest.mark.parametrize("column", ["booked_at", "nights", "status", "header", "where"])
def test_what_may_be_a_guests_details_is_not_shown(column):
    rows = [[*ROWS[0], person] for person in PEOPLE]
    hints = {"header": {}, "where": {"where": {"Guest": ["x"]}}}
    header = [*ROWS[0][:4], *PEOPLE[:2]] if column == "header" else [*HEADER, "Guest"]
    reading = reading_of(as_csv(rows, header), **hints.get(column, {"columns": {column: "Guest"}}))
    assert reading.questions
    assert not [person for person in PEOPLE if person in said(reading) + str(reading.tables)]


def test_a_name_cannot_steer_the_terminal(cli, tmp_path):
    (path := tmp_path / "a\x9b\u202e.csv").write_text(CLEAN, "utf-8")
    for result in (cli("import", path), cli("import", path, "--where", "x=y")):
        assert "a\\x9b\\u202e.csv" in result.err
        assert not {"\x9b", "\u202e"} & set(result.err)


def test_bookings_made_after_their_stays_are_named():
    result = read(sample("booked-after-the-stay.csv"), product="flat")
    assert "5 of them on 2025-09-20" in sense.booked_after_stays(result.rows) in result.warned
    assert sense.booked_after_stays(read(CLEAN).rows) is None


def test_a_stray_commission_makes_no_partner():
    result = read(sample("stray-commission.csv"))
    assert {row.channel for row in result.rows if row.commission} == {"Booking.com"}
    assert "only 1 of the 4 bookings by 'In person'" in result.warned


def test_a_unit_held_twice_and_a_peak_on_few_nights_are_named():
    stays = [(0, 50), (20, 2)]
    rows = [
        [n, "2026-01-01", date(2026, 3, 1) + timedelta(d), k, "Flat", "direct", "7"]
        for n, (d, k) in enumerate(stays)
    ]
    result = read(as_csv(rows, [*HEADER[:6], "Room number"]))
    assert "'Flat' is held twice on 2 nights" in result.warned
    assert "line 3: another row holds the same 'Room number'" in result.warned
    assert "2 rooms are held on only 2 nights" in sense.thin_peak(result.rows)
    assert sense.thin_peak(result.rows[:1]) is None


def test_names_that_differ_only_in_punctuation_are_pointed_out():
    assert "count as two products" in read(CLEAN.replace("Suíte", "Suíte.", 1)).warned
    assert "two products" not in read(CLEAN.replace("Suíte", "SUÍTE", 1)).warned


def test_advice_on_flags_is_left_out_for_the_console():
    text = CLEAN.replace("booked_at", "x").replace("channel", "y").replace("cancelled", "maybe")
    texts = reading_of(text).questions
    assert len(texts) == 3
    assert "f.csv has no column for booked_at; there are dates under 'x'" in texts
    assert "--" not in "".join(texts)


def test_too_many_nights_in_parts_are_a_bad_row():
    text = f"id,booked,arrival,weekend_nights,week_nights\n1,2026-01-01,2026-03-04,{MAX_NIGHTS},1"
    assert "line 2, column 'weekend_nights'" in said(reading_of(text, product="x", channel="y"))


def test_rows_pasted_twice_are_asked_about(cli):
    assert cli("import", EXPORTS / "pasted-twice.csv").err.endswith("--shared-ids copies\n")


def test_properties_under_a_loose_heading_are_not_pooled():
    text = as_csv([[*ROWS[0], name] for name in ("Sol", "Mar")], [*HEADER, "ResortName"])
    (question,) = reading_of(text).questions
    assert (question.answer, question.key, question.choices) == (
        "where",
        "ResortName",
        ["Sol", "Mar"],
    )


@pytest.mark.parametrize("stray", ["Z1048576", "XFD1048576", "XFD2"])
def test_a_stray_cell_does_not_blow_up_a_workbook(stray):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in [HEADER, *ROWS]:
        book.active.append(row)
    book.active[stray] = "x"
    book.save(data)
    (table,) = Export("f", data.getvalue()).tables(VOCABULARY)
    assert sum(len(cells) for _, cells in table.rows) < 200
    assert read(data.getvalue()).rows == read(CLEAN).rows
