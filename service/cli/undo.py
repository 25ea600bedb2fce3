"""`switchpoint undo` and `reset`."""

import argparse
from contextlib import closing

from api_schemas.loads import Load
from api_schemas.properties import prefix_of
from service.base.errors import Refusal
from service.base.messages import counted, listing
from service.cli.answers import add_property
from service.cli.common import Commands, add_command, show, table


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "undo", undo)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("id", nargs="?", help="the load to take back; default: the last")
    which.add_argument("--list", action="store_true", help="only list the last ten")
    add_property(parser)

    parser = add_command(commands, "reset", reset)
    parser.add_argument("--product", help="erase only this room type or item, with its events")
    add_property(parser)
    parser.add_argument("--yes", action="store_true", help="do it")


def undo(arguments: argparse.Namespace) -> None:
    """Take back a run of setup or import, or an upload: its bookings, products and answers."""
    from service.base.settings import load_settings
    from service.setup import loads
    from service.store.repository import Repository

    with closing(Repository.open(load_settings())) as repo:
        if arguments.list:
            listed = loads.list_loads(repo, arguments.property)
            show(arguments, {"loads": listed}, _describe(listed) if listed else "There is no load.")
        else:
            undone = loads.undo(repo, arguments.id, arguments.property)
            show(arguments, undone, f"This load is undone:\n\n{_describe([undone])}")


def _describe(loads: list[Load]) -> str:
    rows: list[tuple[str, ...]] = [
        ("files", "id", "stored (UTC)", "read", "new", "changed", "cancelled", "revived")
    ]
    for load in loads:
        whose = f"{listing(load['of'], 2)}: " if load["of"] else ""
        files = whose + (listing(load["files"], 3) or "a new fit")
        files += " (cut off)" * (not load["finished"])
        counts = (f"{count:,}" for count in (load["bookings"], *load["changes"].values()))
        rows.append((files, load["id"], f"{load['at']:%Y-%m-%d %H:%M}", *counts))
    return table(rows)


def reset(arguments: argparse.Namespace) -> None:
    """Erase a product, a property or everything, after saving a backup."""
    from service.base.settings import load_settings
    from service.setup import erasing
    from service.store.repository import Repository

    name, product, settings = arguments.property, arguments.product, load_settings()
    if product is not None:
        product = prefix_of(name) + product.removeprefix(prefix_of(name))
    if not arguments.yes:
        what = f"the property {name}" if name else "everything in the store"
        what = what if product is None else f"{product!r} with all its events"
        raise Refusal(
            f"This erases {what}, after saving a backup. No earlier load can then be undone. "
            "Add --yes to do it"
        )
    with closing(Repository.open(settings)) as repo:
        if product is None:
            erased = erasing.reset(repo, name, settings.data_dir)
        else:
            erased = erasing.erase_product(repo, product, settings.data_dir)
    text = (
        f"Erased {counted(erased['products'], 'product')} and {counted(erased['events'], 'event')}."
        f"\nWhat was there is saved in {erased['backup']}, which `switchpoint import` restores."
    )
    show(arguments, erased, text)
