"""Dates as text. Whether the day or the month comes first is settled for a whole column."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone
from typing import Literal
from zoneinfo import ZoneInfo

from api_schemas.fields import FIRST_DAY, LAST_DAY

Order = Literal["day", "month"]
ORDERS: tuple[Order, ...] = ("day", "month")

_MONTHS = (
    "january enero janeiro janvier januar gennaio",
    "february febrero fevereiro février februar febbraio",
    "march marzo março mars märz mrz",
    "april abril avril aprile",
    "may mayo maio mai maggio",
    "june junio junho juin juni giugno",
    "july julio julho juillet juli luglio",
    "august agosto août",
    "september septiembre setembro septembre settembre",
    "october octubre outubro octobre oktober ottobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro décembre dezember dicembre",
)
_MONTH_BY_START = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_NUMERIC = re.compile(r"(?<![\d:./-])(\d\d?) ?[/.-] ?(\d\d?) ?[/.-] ?(\d{4}|\d\d)(?![\d:])")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[/.-](\d\d?)[/.-](\d\d?)|(\d\d)(\d\d))")
_TIME = re.compile(
    r"(?:(?<=\d)t|,? )(?:at )?(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?)?"
    r" ?(z|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_EXCEL_DAY_0 = datetime.fromisoformat("1899-12-30")
_NOT_A_DATE = "is not a date such as 2027-03-30, 30/03/2027 or 30 Mar 2027"


def witnesses(texts: Iterable[str]) -> dict[Order | None, str]:
    """A text that proves each order, and under None one that reads differently in the two."""
    found: dict[Order | None, str] = {}
    for text in texts:
        if text[4:5] != "-" or not text[:4].isdigit():
            first, second = map(int, m.group(1, 2)) if (m := _NUMERIC.search(text)) else (0, 0)
            if first != second and 1 <= min(first, second) <= 12 and max(first, second) <= 31:
                found.setdefault("day" if first > 12 else "month" if second > 12 else None, text)
    return found


def proved_orders(texts: Iterable[str]) -> list[Order]:
    """The orders that some text proves, as 25/03/2027 does."""
    return [order for order in witnesses(texts) if order]


def read_date(text: str, order: Order | None) -> datetime:
    """The date and any time of day; naive unless the text has an offset. Raises ValueError."""
    try:
        is_iso = text[4:5] == "-" == text[7:8]
        moment = datetime.fromisoformat(text) if is_iso else None
    except ValueError:
        moment = None
    try:
        moment = moment or _by_pattern(text.casefold().lstrip("'"), order)
    except (ValueError, OverflowError):
        raise ValueError(_NOT_A_DATE) from None
    if not FIRST_DAY < moment.date() <= LAST_DAY:  # 1970-01-01 stands for "unknown" in exports.
        raise ValueError(f"should lie after {FIRST_DAY} and by {LAST_DAY}")
    return moment


def _by_pattern(text: str, order: Order | None) -> datetime:
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # A date cell that lost its format.
        days = float(text.replace(",", "."))
        return _EXCEL_DAY_0 + timedelta(seconds=round(days * 86_400))
    if re.fullmatch(r"\d{10}(\d{3})?", text):
        return datetime.fromtimestamp(int(text[:10]), ZoneInfo("UTC"))
    text = _WEEKDAY.sub("", text)
    clock = _TIME.search(text)
    moment = datetime.combine(
        _day(text[: clock.start()] if clock else text, order), datetime.min.time()
    )
    if not clock:
        return moment
    hours, minutes, seconds, half, utc, sign, offset_hours, offset_minutes = clock.groups("")
    hour = int(hours) % 12 + 12 * (half == "p") if half and int(hours) <= 12 else int(hours)
    offset = timedelta(hours=int(offset_hours or 0), minutes=int(offset_minutes or 0))
    zone = timezone(-offset if sign == "-" else offset) if utc or sign else None
    moment = moment.replace(hour=hour, minute=int(minutes), tzinfo=zone)
    return moment + timedelta(seconds=float(seconds.replace(",", ".") or 0))


def _day(text: str, order: Order | None) -> date:
    if match := _YEAR_FIRST.fullmatch(text):
        return date(*(int(part) for part in match.groups() if part))
    if match := _NUMERIC.fullmatch(text):
        first, second, year = map(int, match.groups())
        day, month = (second, first) if order == "month" else (first, second)
    else:
        words = set(re.findall(r"[^\W\d_]+", text)) - {"st", "nd", "rd", "th", "er", "of", "de"}
        (month,) = (_MONTH_BY_START.get(word, 0) for word in words)
        numbers = re.findall(r"\d+", text)
        day, year = map(int, numbers[::-1] if numbers and len(numbers[0]) == 4 else numbers)
    return date(year if year > 99 else year + (2000 if year < 70 else 1900), month, day)
