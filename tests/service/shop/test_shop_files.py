"""Reading a shop's orders and its list of items. All the rows are invented."""

from datetime import date
from zoneinfo import ZoneInfo

import pytest

from service.files.answers import Answers
from service.files.report import Report
from service.files.tables import Export
from service.shop.items import Item, read_items
from service.shop.orders import read_orders
from service.shop.tables import ITEMS, ORDERS, TableReader, kind_of
from tests import shops

SHOPIFY = """\
Name,Email,Financial Status,Paid at,Currency,Total,Created at,Lineitem quantity,Lineitem name,\
Lineitem price,Lineitem compare at price,Lineitem sku,Billing Name,Notes,Cancelled at,Id,Source
#15,,refunded,,EUR,520.00,2026-03-09 11:00:04 +0100,1,Coat - M,400.00,,COAT,,,\
2026-03-10 09:00:00 +0100,905,web
#15,,,,,,2026-03-09 11:00:04 +0100,1,Belt,120.00,"",BELT,,,,,
#14,,partially_refunded,,EUR,280.00,2026-03-07 18:30:00 +0100,1,Coat - M,280.00,400,COAT,,,,904,pos
#13,a@example.com,paid,,EUR,1290.00,2026-03-05 10:15:30 +0100,2,Coat - M,400.00,,COAT,,"Wrap it,

please",,903,sell-on-amazon
#13,a@example.com,,,,,2026-03-05 10:15:30 +0100,1,"Cap - Blue, small",90.00,"","",,,,,
#13,a@example.com,,,,,,1,Coat - M,400.00,"",COAT,,,,,
#12,,pending,,EUR,120.00,2026-03-02 09:00:00 +0100,1,Belt,120.00,,BELT,,,,902,shopify_draft_order
"""
PLAIN = f"{shops.ORDERS}\n1,2026-03-14,COAT,2,400,Web\n2,2026-03-15,COAT,1,1280.5,Outlet\n"
LIST = "sku,stock,price,first_day,last_day\nCOAT,10,400,2026-03-02,2026-05-24\n"


def orders(*texts, **hints):
    reader = TableReader(Answers(**hints), Report())
    files = [Export(f"{number}.csv", text.encode()) for number, text in enumerate(texts)]
    return read_orders(files, reader, ZoneInfo("UTC")), reader.report


def items(text):
    reader = TableReader(Answers(), Report())
    return read_items(Export("items.csv", text.encode()), reader), reader.report


def asked(reading):
    return " ".join(reading.questions)


def test_shopifys_export_says_things_of_an_order_on_its_first_row_only():
    lines, reading = orders(SHOPIFY)
    assert [(n.order, n.item, n.units, n.price, n.channel, bool(n.undone_at)) for n in lines] == [
        ("#12", "BELT", 1, 120, "direct", False),
        ("#13", "COAT", 3, 400, "sell-on-amazon", False),
        ("#13", "Cap - Blue, small", 1, 90, "sell-on-amazon", False),
        ("#14", "COAT", 1, 280, "direct", False),
        ("#15", "COAT", 1, 400, "direct", True),
        ("#15", "BELT", 1, 120, "direct", True),
    ]
    assert lines[-1].undone_at.isoformat() == "2026-03-10T09:00:00+01:00"
    assert {line.currency for line in lines} == {"EUR"}
    assert not reading.questions
    assert "line 4: partly refunded" in reading.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "Sales report\n\nReceipt No;Date;Item code;Qty;Unit price;Sales channel\n"
        "1;14.03.2026;COAT;2;400,00;Shop\n\n2;15.03.2026;COAT;1;1.280,50;Outlet\nTotal;;;3;;\n",
        "order_id,order_date,product,quantity,line_total,channel\n"
        "1.0,03/14/2026,COAT,2.0,800,\n2.0,03/15/2026,COAT,1.0,1280.50,Outlet\n",
        PLAIN + PLAIN,
        PLAIN.replace("COAT,2,", "COAT,1,400,Web\n1,2026-03-14,COAT,1,"),
    ],
)
def test_other_spellings_of_the_same_orders(text):
    lines, reading = orders(text)
    assert not reading.questions
    assert lines == orders(PLAIN)[0]


@pytest.mark.parametrize(
    ("text", "answer", "words"),
    [
        (PLAIN.replace("Order date", "Whenever"), "columns", "no column 'order date'"),
        (PLAIN.replace("Quantity", "Count of things"), "columns", "no column 'quantity'"),
        (f"{shops.ORDERS}\n1,03/04/2026,COAT,1,400,Web\n", "order", "cannot be told apart"),
        (PLAIN.replace(",2,400", ",1.5,400"), "skip_bad_rows", "line 2, column 'Quantity'"),
        (PLAIN.replace("1,2026-03-14", "1,"), "skip_bad_rows", "is empty"),
        (PLAIN.replace("COAT,2", "8.71E+12,2"), "skip_bad_rows", "lost digits"),
        ("Date,SKU,Qty,Status\n2026-03-14,COAT,1,layaway\n", "statuses", "'layaway'"),
        ("", None, "is empty"),
    ],
)
def test_what_is_unclear_in_orders_is_asked(text, answer, words):
    (question,) = orders(text)[1].questions
    assert question.answer == answer
    assert words in question


def test_answers_settle_them():
    text = "Whenever,SKU,Status,Till\n03/04/2026,COAT,layaway,A\n03/04/2026,COAT,layaway,B\n"
    headings = {"ordered_at": "Whenever", "quantity": ""}
    hints = {"order": "day", "statuses": {"layaway": "confirmed"}, "where": {"till": ["a"]}}
    (line,), reading = orders(text, columns=headings, **hints)
    assert (line.at.date(), line.units, reading.questions) == (date(2026, 4, 3), 1, [])


def test_a_list_of_items():
    text = "Category;SKU;Opening stock;Price (EUR);Start;End\n"
    text += "Coats;007;10;1.400,50;02/03/2026;24/05/2026"
    assert items(text)[0] == [
        Item("007", 10, 1400.5, date(2026, 3, 2), date(2026, 5, 24), "Coats", "EUR")
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("stock", "stock left", "no column 'stock'"),
        (",10,", ",-1,", "line 2, column 'stock'"),
        (",400,", ",0,", "a price above 0"),
        ("2026-05-24", "2026-03-01", "after the first day"),
        ("COAT", "COAT//M", "between slashes"),
        ("05-24\n", "05-24\ncoat,5,400,2026-05-24,2026-06-30\n", "several rows for the same days"),
        ("COAT,10,400,2026-03-02,2026-05-24\n", "", "lists no items"),
    ],
)
def test_a_faulty_list_is_refused_with_the_cause(old, new, words):
    assert words in asked(items(LIST.replace(old, new))[1])


def test_a_shops_files_are_known_by_their_headings():
    hotel = "Booking ID,Created at,Start date,End date,Product,Quantity,Price\n"
    kinds = [kind_of(Export("a", text.encode())) for text in (SHOPIFY, PLAIN, LIST, hotel, "\0")]
    assert kinds == [ORDERS, ORDERS, ITEMS, None, None]
