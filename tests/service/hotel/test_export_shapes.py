"""Exports in the shapes that booking systems give them. Every row is invented."""

import io
import random
import zipfile
from datetime import date

import pytest

from service.base.errors import Refusal
from tests.reading import nights_by, read, sample
from tests.service.files.test_reservation_files import CLEAN, ROWS, xlsx
from tests.synthetic import HEADER, as_csv

POLISH = {"przyjęta": "confirmed", "zakończona": "confirmed", "anulowanaprzezklienta": "cancelled"}
PARTNER = {"channel": "partner"}


@pytest.mark.parametrize(
    ("name", "flags", "totals"),
    [
        ("airbnb-french", PARTNER, (3, 6, 2)),
        ("booking-spanish", PARTNER, (2, 7, 2)),
        ("row-per-night", {}, (2, 5, 0)),
        ("airbnb-earnings", PARTNER, (2, 43, 0)),
        ("mews-after-midnight", {}, (3, 5, 0)),
        ("blank-channel", {}, (3, 6, 0)),
        ("two-room-types", PARTNER, (4, 7, 0)),
        ("cloudbeds-two-rooms", {}, (2, 5, 1)),
        ("no-id", {}, (2, 8, 1)),
        ("lead-time", {"where": {"hotel": ["resort hotel"]}}, (1, 3, 1)),
        ("lead-time", {"where": {"hotel": ["City Hotel"]}}, (1, 1, 0)),
        ("two-hotels", {"where": {"property_id": ["101"]}}, (1, 1, 0)),
        ("two-hotels", {"where": {"property": ["102"]}}, (1, 2, 1)),
        ("two-hotels", {"where": {"property_id": ["101", "102"]}}, (2, 3, 1)),
        ("two-hotels", {"columns": {"property": ""}}, (2, 3, 1)),
        ("lines-quoted", PARTNER, (2, 4, 1)),
        ("polish-statuses", {"statuses": POLISH}, (3, 6, 1)),
    ],
)
def test_the_stays_room_nights_and_cancellations(name, flags, totals):
    assert read(sample(f"{name}.csv"), **flags).totals == totals


BOOKING = "1,2025-05-02,2025-05-04,2025-04-01 10:00:00,cancelled_by_guest,3,480 EUR,15,72 EUR,X,2"


@pytest.mark.parametrize(
    "header",
    [
        "Numéro de réservation,Arrivée&nbsp;,Départ&nbsp;,Réservé le,Statut,Hébergements,Tarif,"
        "% comm.,Montant de la commission,Type d'hébergement,Durée (nuits)",
        "Buchungsnummer,Anreise,Abreise,Gebucht am,Status,Zimmer,Preis,Kommission %,"
        "Kommissionsbetrag,Art der Wohneinheit,Aufenthaltsdauer (Nächte)",
        "N° di prenotazione,Arrivo,Partenza,Data di prenotazione,Stato,Camere/unità,Prezzo,"
        "% commissione,Importo commissione,Tipo di unità,Durata (notti)",
        "Número da reserva,Check-in,Check-out,Reservado em,Estado,Quartos,Preço,Comissão %,"
        "Valor da comissão,Tipo de unidade,Duração (noites)",
    ],
)
def test_booking_com_in_other_languages(header):
    result = read(f"{header}\n{BOOKING}", **PARTNER)
    (row,) = result.rows
    assert (row.booking_id, row.nights, row.quantity, row.product) == ("1", 2, 3, "X")
    assert (row.amount, row.currency, row.commission) == (480, "EUR", 0.15)
    assert row.cancelled_at
    assert "unused headings: none" in result.told


@pytest.mark.parametrize(
    ("header", "held", "freed"),
    [
        (
            "Bestätigungs-Code,Status,Startdatum,Enddatum,Anzahl der Nächte,Gebucht,Inserat",
            "Gast bewerten – läuft bald ab",
            "Vom Gast storniert",
        ),
        (
            "Codice di conferma,Stato,Data di inizio,Data di fine,N. di notti,Prenotata,Annuncio",
            "Ospite precedente",
            "Cancellata dall'ospite",
        ),
        (
            "Código de confirmación,Estado,Fecha de inicio,Fecha de finalización,Número de noches,"
            "Reservada,Anuncio",
            "Estadía en curso",
            "Cancelada por el huésped",
        ),
        (
            "Bevestigingscode,Status,Begindatum,Einddatum,# nachten,Gereserveerd,Advertentie",
            "Bevestigd",
            "Geannuleerd door gast",
        ),
    ],
)
def test_airbnb_in_other_languages_with_the_order_of_dates_shown_by_the_nights(header, held, freed):
    rows = (f"HM{n},{s},5/8/2026,7/8/2026,2,2026-07-01,Loft" for n, s in enumerate((held, freed)))
    result = read("\n".join([header, *rows]), **PARTNER)
    assert result.totals == (1, 2, 1)
    assert result.rows[0].check_in == date(2026, 8, 5).toordinal()


def test_the_account_tells_what_served_what_was_assumed_and_the_totals():
    text = as_csv([[*row[:6], "x"] for row in ROWS], [*HEADER[:4], "Listing", "Source", "Guest"])
    told = read(text).told
    for phrase in (
        "product = 'Listing'",
        "unused headings: 'Guest'",
        "no status column: all 3 bookings count as confirmed",
        "no quantity column: a row is one room",
        "3 stays of 6 room nights; 0 cancelled",
        "most rooms held on one night: 1, on 2026-03-04",
    ):
        assert phrase in told


@pytest.mark.parametrize("headings", [{}, {"nights": ""}])
def test_a_check_in_after_midnight_belongs_to_the_night_before(headings):
    rows = read(sample("mews-after-midnight.csv"), columns=headings).rows
    assert [(date.fromordinal(r.check_in).day, r.nights) for r in rows] == [(2, 1), (4, 2), (5, 2)]


@pytest.mark.parametrize(("arrival", "departure"), [("02:00", "02:00"), ("00:01", "11:00")])
def test_a_time_that_every_row_has_is_no_check_in_after_midnight(arrival, departure):
    rows = [
        [n, "2026-01-01", f"2026-03-0{n} {arrival}", f"2026-03-09 {departure}"] for n in (1, 2, 3)
    ]
    text = as_csv(rows, ["id", "booked", "arrival", "departure"])
    assert read(text, product="x", **PARTNER).totals == (3, 21, 0)


def test_a_blank_channel_is_the_flags_or_else_direct_under_an_agency():
    text = sample("blank-channel.csv")
    assert nights_by("channel", read(text)) == {"Agency": 1, "direct": 5}
    assert nights_by("channel", read(text, channel="Phone")) == {"Agency": 1, "Phone": 5}
    assert nights_by("channel", read(text.replace("Travel agency", "Source")))["unknown"] == 5


@pytest.mark.parametrize(
    ("cells", "nights"),
    [
        ([("Double, Twin", 2), ("Double, Double", 2)], {"Double": 3, "Twin": 1}),
        ([("Suite, sea view", 1), ("Suite, sea view", 2)], {"Suite, sea view": 3}),
        ([("Suite, sea view", 2)], {"Suite, sea view": 2}),
        ([("Loft, Top", 1), ("Twin, Loft, Top", 2)], {"Loft, Top": 2, "Twin": 1}),
        ([("2 x Double, 1 x Twin", 3)], {"Double": 2, "Twin": 1}),
        ([("2 x Single beds", 1)], {"2 x Single beds": 1}),
        ([("Double, Twin", 3)], {"Double": 2, "Twin": 1}),
    ],
)
def test_lists_of_room_types(cells, nights):
    rows = [[n, *ROWS[0][1:3], 1, name, "direct", rooms] for n, (name, rooms) in enumerate(cells)]
    assert nights_by("product", read(as_csv(rows, [*HEADER[:6], "Rooms"]))) == nights


@pytest.mark.parametrize("heading", ["Room number", "Rooms"])
def test_lists_of_rooms(heading):
    rows = [[*ROWS[0][:6], "101, 102"], [*ROWS[1][:6], "103"], [*ROWS[2][:6], "Flat 1, top floor"]]
    assert [r.quantity for r in read(as_csv(rows, [*HEADER[:6], heading])).rows] == [2, 1, 1]


def test_a_lead_time_a_date_in_parts_and_the_date_of_a_status():
    stay, gone = read(sample("lead-time.csv"), where={"hotel": ["Resort Hotel"]}).rows
    assert (str(stay.booked_at.date()), stay.product, stay.channel) == ("2025-03-04", "A", "Direct")
    assert (stay.amount, stay.cancelled_at, str(gone.cancelled_at.date())) == (
        240,
        None,
        "2025-03-01",
    )


def test_a_day_of_the_month_headed_as_a_date():
    text = (
        "Booking_ID,no_of_weekend_nights,no_of_week_nights,room_type_reserved,lead_time,"
        "arrival_year,arrival_month,arrival_date,market_segment_type,booking_status\n"
        "I1,1,2,Room_Type 1,24,2017,10,2,Online,Not_Canceled"
    )
    (row,) = read(text).held
    assert (date.fromordinal(row.check_in), row.nights) == (date(2017, 10, 2), 3)


def test_parts_can_be_named():
    text = "id,booked,J,M,T,a,b\n1,2026-01-01,2026,3,4,1,2"
    headings = {"check_in": "J+M+T", "nights": "a + b"}
    (row,) = read(text, product="x", columns=headings, **PARTNER).rows
    assert (date.fromordinal(row.check_in), row.nights) == (date(2026, 3, 4), 3)


def test_made_up_ids_outlast_changes_and_keep_identical_rooms_apart():
    header, *lines = sample("no-id.csv").splitlines()
    lines += [lines[0], lines[0].replace("16/03/2025,2", "17/03/2025,3")]

    def stays(rows):
        return {r.booking_id: r.nights for r in read("\n".join([header, *rows])).rows}

    first = stays(lines)
    assert len(first) == 5
    assert stays(random.Random(0).sample(lines, 5)) == first
    assert stays([line.replace("Confirmed", "Cancelled") for line in lines]) == first
    assert first["row-178127f5e9cb6796"] == 2  # Stores hold these ids.


def test_made_up_ids_differ_between_properties():
    header, line, *_ = sample("lead-time.csv").splitlines()
    files = (f"{header}\n{line.replace('Resort', name)}" for name in "AB")
    assert len({row.booking_id for row in read(*files).rows}) == 2


def archive(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as file:
        for name, content in members.items():
            file.writestr(name, content)
    return data.getvalue()


WITH_GUEST = as_csv([[*row, "Zoë"] for row in ROWS], [*HEADER, "Guest"])
SAME = {
    "zipped": archive(**{"a.csv": CLEAN, "__MACOSX/._a.csv": b"\0\5", "notes.txt": "Hello"}),
    "a workbook, zipped": archive(**{"a.xlsx": xlsx([HEADER, *ROWS])}),
    "lines quoted whole": as_csv([[line] for line in CLEAN.splitlines()], ["Report"]),
    "lines in one column of a sheet": xlsx([[line] for line in CLEAN.splitlines()]),
    "a stray byte in an unused column": WITH_GUEST.encode().replace("ë".encode(), b"\xeb", 1),
    "a byte that Windows-1252 lacks": WITH_GUEST.encode("cp1252").replace(b"\xeb", b"\x81"),
    "the word for the total in a later column": CLEAN + "3,6,,6,,Total,\n",
    "dashes under the total": CLEAN + "Total,,,6,,,\n-,-,-,-,-,-,-\n",
    "a guessed heading over other things": WITH_GUEST.replace("Guest", "Habitaciones"),
}


@pytest.mark.parametrize("form", SAME)
def test_these_forms_give_the_clean_stays(form):
    def stays(data):
        return [(r.booking_id, r.product, r.check_in, r.quantity) for r in read(data).rows]

    assert stays(SAME[form]) == stays(CLEAN)


REFUSED = {
    "is an iCal feed, which has no booking dates": sample("calendar.ics"),
    "the export must hold the date of booking": sample("no-booking-date.csv"),
    "several properties.*'101' \\(1\\).*--where property_id=VALUE": sample("two-hotels.csv"),
    "legacy code page.*--encoding cp1250": sample("polish-statuses.csv").encode("cp1250"),
    "line 2: .* another code page": CLEAN.replace("Suíte", "Люкс").encode("cp1251"),
    "column 'Rooms': '#VALUE!'": xlsx([[*HEADER, "Rooms"], [*ROWS[0], "#VALUE!"]]),
    "column 'Rooms': '#N/A'": as_csv([[*ROWS[0], "#N/A"]], [*HEADER, "Rooms"]),
    "'c59', 'Last'": as_csv([], [*(f"c{n}" for n in range(60)), "Last"]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_cause(message):
    with pytest.raises(Refusal, match=message):
        read(REFUSED[message])


def refusal(*contents, **flags):
    with pytest.raises(Refusal) as caught:
        read(*contents, **flags)
    return str(caught.value)


def test_no_flag_is_advised_that_cannot_help():
    assert "--column" not in refusal(sample("no-booking-date.csv"))
    for text in (sample("polish-statuses.csv"), as_csv([[r[0], "", *r[2:]] for r in ROWS])):
        assert "--skip-bad-rows" not in refusal(text)
    assert "--skip-bad-rows" in refusal(CLEAN.replace("2026-01-20", "soon"))


def test_each_unknown_status_is_named_once_with_its_count():
    message = refusal(sample("polish-statuses.csv"))
    assert [message.count(f": '{word}") for word in ("Przyjęta", "Zakończona", "Anulowana")] == [
        1,
        1,
        1,
    ]
    assert "'Przyjęta' (2 rows)" in message


def test_one_run_names_all_that_is_missing_in_all_the_files():
    first = "id,Angelegt,arrival,nights,status\n1,2026-01-01,03/04/2026,1,maybe"
    message = refusal(first, sample("calendar.ics"))
    for cause in ("booked_at", "--product", "--channel", "--day-first", "'maybe'", "iCal"):
        assert cause in message


@pytest.mark.parametrize(
    ("where", "message"),
    [({"hotel": ["Inn"]}, "it has 'Resort Hotel' (2)"), ({"inn": ["A"]}, "no heading 'inn'")],
)
def test_a_selection_that_finds_nothing_says_what_there_is(where, message):
    assert message in refusal(sample("lead-time.csv"), where=where)


def test_beside_standard_headings_a_flag_outranks_a_guessed_column():
    text = CLEAN.replace("channel", "Platform").replace("product", "Room category")
    result = read(text, product="loft", channel="partner")
    assert {(row.product, row.channel) for row in result.rows} == {("loft", "partner")}
    assert "--column channel=Platform" in result.warned
    assert read(text, product="suíte").rows == read(CLEAN).rows


def test_a_row_with_no_room_type_has_the_requested_one_or_is_cancelled():
    rows = [[*ROWS[0][:4], "", *ROWS[0][5:], "Twin"], [*ROWS[1][:4], "", *ROWS[1][5:], ""]]
    header = [*HEADER[:4], "Space category", *HEADER[5:], "Requested category"]
    assert [row.product for row in read(as_csv(rows, header)).rows] == ["Twin", "unknown"]


def test_a_stay_date_beside_a_length_is_not_taken_for_one_night():
    assert "dates under 'Stay date'" in refusal(CLEAN.replace("check_in", "Stay date"))


def test_cancellations_under_an_unknown_heading_are_pointed_out():
    assert "--column status=Tila" in read(CLEAN.replace("status", "Tila")).warned


@pytest.mark.parametrize(
    ("header", "yes"),
    [
        ("Localizador;Fecha reserva;Entrada;Noches;Habitación;Nº habitaciones;Canal;Anulada", "Sí"),
        ("Buchungsnummer;Gebucht am;Anreise;Nächte;Zimmertyp;Zimmer;Buchungsquelle;Storno", "ja"),
    ],
)
def test_a_yes_or_no_for_cancelled_in_other_languages(header, yes):
    rows = [f"{n};2027-01-05;2027-03-01;3;Doble;2;Web;{gone}" for n, gone in enumerate(["no", yes])]
    result = read("\n".join([header, *rows]))
    assert result.totals == (1, 6, 1)
    assert {(row.product, row.channel) for row in result.rows} == {("Doble", "Web")}
