"""Tell a shop's files from a hotel's, and hand them to `service.shop`."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from api_schemas.setup import EXAMPLE, Answers, SetupReport
from service._compat.reading import read_tables
from service.base.errors import Refusal
from service.base.messages import Track
from service.hotel.example import REMOVED, remove_examples
from service.hotel.exports.records import Export, Hints
from service.hotel.exports.rows import missing_columns
from service.shop.setup import set_up_shop
from service.shop.tables import ITEMS, kind_of
from service.store.repository import Repository


class ShopFiles(NamedTuple):
    """Either may be missing, and then the stored one serves."""

    orders: list[Export]
    items: Export | None


def shop_files(
    repo: Repository, files: Sequence[Export], items: Export | None, hints: Hints
) -> ShopFiles | None:
    """None if they are a hotel's. The headings decide and, where they cannot, the store does."""
    if items:
        return ShopFiles(list(files), items)
    if any(_has_stays(export, hints) for export in files):
        return None
    kinds = [kind_of(export) for export in files]
    if not (any(kinds) or _holds_only_items(repo)):
        return None
    lists = [export for export, kind in zip(files, kinds, strict=True) if kind is ITEMS]
    if lists[1:]:
        raise Refusal(f"{lists[0].name} and {lists[1].name} are both lists of items; give one")
    orders = [export for export, kind in zip(files, kinds, strict=True) if kind is not ITEMS]
    return ShopFiles(orders, lists[0] if lists else None)


def set_up(
    repo: Repository,
    files: ShopFiles,
    hints: Hints,
    answers: Answers,
    track: Track,
    store: bool,
    as_of: date | None = None,
) -> SetupReport:
    """Nothing is stored unless `store` is set and no question is open."""
    report = set_up_shop(repo, *files, hints, answers, track, store=store, as_of=as_of)
    is_real = not all(product["id"].startswith(EXAMPLE) for product in report["products"])
    if report["stored"] and is_real and remove_examples(repo):
        report["account"].append(REMOVED)
    return report


def _has_stays(export: Export, hints: Hints) -> bool:
    with suppress(Refusal):
        tables = read_tables(export.name, export.data, hints.headings, hints.encoding)
        return not all(map(missing_columns, tables))
    return False


def _holds_only_items(repo: Repository) -> bool:
    own = [product for key, product in repo.products().items() if not key.startswith(EXAMPLE)]
    return bool(own) and all(product.closes_on for product in own)
