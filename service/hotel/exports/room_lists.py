"""Cells that list several rooms, as "Double, Twin" and "101, 102" do."""

import re
from collections import Counter
from dataclasses import replace
from functools import cache

from api_schemas.fields import plain
from service.base.messages import counted
from service.files.cells import split_list, tidy
from service.files.columns import Columns
from service.hotel.exports.records import Reservation

_MULTIPLE = re.compile(r"([1-9]\d{0,2}) ?[x×] (.+)")
_LONGEST_NAME = 6  # In parts between commas.


def count_listed_rooms(rows: list[Reservation], columns: Columns) -> None:
    """Where there is no quantity, a row holds as many rooms as its `room` cell lists."""
    cells = columns.cells("room")
    if "quantity" in columns.layout.places or not cells:
        return
    lists = {cell: split_list(tidy(cell)) for cell in set(cells)}
    single = {items[0] for items in lists.values() if len(items) == 1}
    counts = {cell: len(items) for cell, items in lists.items() if _are_rooms(items, single)}
    listed = {
        line: counts[cell]
        for line, cell in zip(columns.lines, cells, strict=True)
        if cell in counts
    }
    for row in rows if listed else ():
        row.quantity = listed.get(row.line, 1)
    if listed:
        heading = columns.layout.heading("room")
        columns.report.account.append(
            f"{heading} lists several rooms in {counted(len(listed), 'row')}, and each counts"
        )


def _are_rooms(items: list[str], single: set[str]) -> bool:
    """As in "101, 102" or "Rose, Lily", but not in "Flat 1, second floor"."""
    shapes = {re.sub(r"\d+", "", item) for item in items}
    return len(items) > 1 and (
        len(shapes) == 1 or not single.isdisjoint(items) or not any(" " in item for item in items)
    )


def split_products(rows: list[Reservation], columns: Columns) -> list[Reservation]:
    """Make a stay of each room type in a list. A name may have commas of its own."""
    names = {row.product for row in rows}
    lists = {name for name in names if split_list(name)[1:] or _MULTIPLE.match(name)}
    if not lists or "product" not in columns.layout.places:
        return rows
    counts_rooms = bool({"quantity", "room"} & set(columns.layout.places))
    whole = {row.product for row in rows if row.quantity == 1} if counts_rooms else names - lists
    known = set(map(plain, whole | (names - lists)))

    @cache
    def types(name: str, quantity: int) -> tuple[Counter[str], bool] | None:
        return _types(name, quantity if counts_rooms else None, known)

    numbers = dict(zip(columns.lines, map(tidy, columns.cells("room")), strict=False))
    type_of = {numbers[r.line]: r.product for r in rows if numbers and r.product not in lists}
    stays, split, unclear = [], list[int](), list[int]()
    for row in rows:
        if row.product not in lists or not (found := types(row.product, row.quantity)):
            stays.append(row)
            continue
        rooms, is_guess = found
        if is_guess:  # Other rows may show the type of each room.
            shown = Counter(type_of.get(room, "") for room in split_list(numbers.get(row.line, "")))
            if shown.keys() == rooms.keys() and shown.total() == rooms.total():
                rooms, is_guess = shown, False
        (unclear if is_guess else split).append(row.line)
        for name, quantity in rooms.items():
            amount = row.amount and row.amount * quantity / rooms.total()
            stays.append(replace(row, product=name, quantity=quantity, amount=amount))
    if split:
        heading = columns.layout.heading("product")
        columns.report.account.append(
            f"{heading} lists room types in {counted(len(split), 'row')}: each is a stay, and "
            "the rooms share any amount equally"
        )
    columns.warn_of(
        unclear, "more rooms than room types; the further rooms count as the first type"
    )
    return stays


def _types(name: str, quantity: int | None, known: set[str]) -> tuple[Counter[str], bool] | None:
    """The rooms of each type, and whether that is a guess. None if the text is one name."""
    multiples = [_MULTIPLE.fullmatch(item) for item in split_list(name)]
    if all(multiples):
        rooms = Counter(m[2] for m in multiples if m for _ in range(int(m[1])))
        return (rooms, False) if quantity in (None, rooms.total()) else None
    if plain(name) in known:
        return None
    items = _items(name, known)
    rooms = Counter(items)
    if len(items) < 2 or (quantity is not None and len(items) > quantity):
        return None
    if quantity is None:
        is_list = len(rooms) < len(items) or all(plain(item) in known for item in items)
        return (rooms, False) if is_list else None
    rooms[items[0]] += quantity - len(items)
    return rooms, len(items) < quantity and len(rooms) > 1


def _items(text: str, known: set[str]) -> list[str]:
    """The names in a list. Parts stay together if they make a known name or go on in lower case."""
    pieces = re.split(r"([,;|]| \+ )", text)
    items: list[str] = []
    start = 0
    while start < len(pieces):
        stops = range(min(start + 2 * _LONGEST_NAME - 1, len(pieces)), start, -2)
        stop = next((n for n in stops if plain("".join(pieces[start:n])) in known), None)
        item = "".join(pieces[start : stop or start + 1])
        if items and not stop and item.strip()[:1].islower() and items[-1].strip()[:1].isupper():
            items[-1] += pieces[start - 1] + item
        elif item.strip():
            items.append(item)
        start = (stop or start + 1) + 1
    return [item.strip() for item in items]
