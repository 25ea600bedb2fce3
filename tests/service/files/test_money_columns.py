"""Amounts are read as their column writes them, or left out with the reason."""

import pytest
from pytest import approx

from tests.reading import read, sample
from tests.service.files.test_reservation_files import ROWS, xlsx
from tests.synthetic import HEADER, as_csv


def export(*cells, headings=("Amount",)):
    rows = [[n, *ROWS[0][1:], *([c] if len(headings) == 1 else c)] for n, c in enumerate(cells)]
    return as_csv(rows, [*HEADER, *headings])


@pytest.mark.parametrize(
    ("cells", "amounts", "currency"),
    [
        (["75.92 EUR", "12.075 EUR"], [75.92, 12.075], "EUR"),
        (["€1,596.88", "€1,200"], [1596.88, 1200], "EUR"),
        (["97,35\xa0€", "1\u202f234,50 €", "1.200 €", "80,- €"], [97.35, 1234.5, 1200, 80], "EUR"),
        (["1,785.00", "", "N/A"], [1785, None, None], ""),
        (["3.500.000 IDR", "750.000 IDR"], [3_500_000, 750_000], "IDR"),
        (["CHF 1'250.50"], [1250.5], "CHF"),
        (["¥36,000", "¥9,000", "¥0"], [36_000, 9000, 0], "¥"),
        (["36,000円"], [36_000], "JPY"),
        (["4,500 PHP", "950 PHP"], [4500, 950], "PHP"),
        (["Rp 525.000"], [525_000], "IDR"),
        (["34.425 USD", "1,250.50 USD"], [34.425, 1250.5], "USD"),
        (["120 EUR", "80 EUR\0", "70\0"], [120, 80, 70], "EUR"),
        (["120 EUR", "80*", "70 EUR?", "60\x1a"], [120, None, None, None], "EUR"),
        (["₹1,23,456.50"], [123_456.5], "INR"),
        (["$120.00", "$80.00 CAD"], [120, 80], "CAD"),
        (["R$ 1.234,56", "-R$ 5,00", "(7,00)"], [1234.56, None, None], "BRL"),
        (["100", "200", "300", "free", "14.03.2026"], [100, 200, 300, None, None], ""),
    ],
)
def test_each_column_settles_its_own_mark(cells, amounts, currency):
    result = read(export(*cells))
    assert (result.amounts, result.rows[0].currency) == (amounts, currency)


def test_a_column_of_currencies_settles_the_mark():
    result = read(export(("36,000", "JPY"), ("9,000", "JPY"), headings=("Amount", "Currency")))
    assert (result.amounts, result.rows[0].currency) == ([36_000, 9000], "JPY")


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["1.250", "300"], "'1.250' may be for decimals or for thousands"),
        (["34.425 USD", "30 USD"], "may be for decimals or for thousands"),
        (["34,425 KWD", "30 KWD"], "may be for decimals or for thousands"),
        (["12.50", "12,50"], "different decimal marks"),
        (["€100.00", "$100.00"], "several currencies"),
    ],
)
def test_doubtful_money_is_left_out_and_the_stays_kept(cells, cause):
    result = read(export(*cells))
    assert result.amounts == [None, None]
    assert cause in result.warned


def test_files_in_different_currencies_leave_the_money_out():
    other = export("5 GBP").replace("\n0,", "\nx,")
    assert read(export("5 EUR"), other).amounts == [None, None]


def test_the_currency_may_stand_in_a_column_or_the_heading():
    assert read(export(["$5", "MXN"], headings=["Total", "Currency"])).rows[0].currency == "MXN"
    assert read(export("5", headings=["Price (€)"])).rows[0].currency == "EUR"


def test_a_heading_in_capitals_does_not_end_in_a_currency():
    assert read(export("5", headings=["TOTAL PAX"])).amounts == [None]


def test_a_number_in_a_workbook_is_not_ambiguous():
    assert read(xlsx([[*HEADER, "Price"], [*ROWS[0], 112.075]])).amounts == [112.075]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Commission %", "15"),
        ("Commission rate", "0.15"),
        ("Commission", "15%"),
        ("Commission", "30"),
    ],
)
def test_a_commission_is_a_share_of_the_amount(heading, cell):
    assert read(export(["200", cell], headings=["Price", heading])).rows[0].commission == 0.15


def test_instalments_add_up():
    row = read(sample("airbnb-earnings.csv"), channel="Airbnb").rows[0]
    assert (row.amount, row.currency, row.commission) == (1600, "USD", approx(0.03))


def test_listed_rooms_share_the_amount():
    assert read(sample("two-room-types.csv"), channel="partner").amounts == [150, 150, 160, 80]
