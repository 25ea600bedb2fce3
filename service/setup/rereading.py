"""Reading the same files again with other answers about them replaces their earlier reading."""

from collections.abc import Sequence
from hashlib import sha256
from typing import Any

from api_schemas.setup import Doubt
from service.files.answers import Answers
from service.files.report import Report
from service.files.tables import Export
from service.setup.loads import History, Record

_HOW = ("columns", "statuses", "order", "shared_ids", "encoding", "timezone")
"""The answers that say how to read a file."""
_WHICH = ("where", "product", "product_id", "property", "each_property")
"""Those that say which of its rows to take, and where to put them."""
_RESTS_ON = {
    "product": ("capacities", "aliases"),
    "channel": ("channels", "commissions", "volumes"),
}
"""By column: the answers that are about its cells."""


def digest_of(exports: Sequence[Export]) -> str:
    """A word for each file, which tells it under any name."""
    return " ".join(sha256(export.data).hexdigest()[:16] for export in exports)


def as_recorded(answers: Answers) -> dict[str, Any]:
    """The answers that a later reading starts from."""
    return answers.model_dump(mode="json", exclude_defaults=True, exclude={"train", "test"})


def replace_earlier(
    history: History, digest: str, given: Answers, fits: bool, report: Report
) -> tuple[Answers, list[Doubt]]:
    """Draft the undo of an earlier reading that `given` corrects, and keep its other answers.

    New terms that were stored since go with it, and are given again. If that would take back a file
    that is not at hand, it stays, with a doubt. A load that `fits` nothing replaces no fit.
    """
    said, at_hand = as_recorded(given), set(digest.split())
    same = [own for own in history.records if at_hand.intersection(own.digest.split())]
    same = [own for own in same if _takes_the_same(own.answers, said)]
    if not same or not (_corrects(said, _merged(same)) or not same[0].load["finished"]):
        return given, []
    chain = [*history.builds_on(same[-1]), same[-1]]
    blocking = [own for own in chain if own.digest and own not in same]
    blocking += [own for own in same if not at_hand.issuperset(own.digest.split())]
    blocking += [own for own in chain if own.load["products"] and not fits]
    if blocking:
        text = (
            f"These files were read in another way before, as {same[-1].title()}. That "
            f"reading stays beside this one, unless you first undo {blocking[0].title()}."
        )
        return given, [Doubt(kind="read_before", text=text)]
    for record in chain:
        history.take_back(record)
    report.account.append(f"This replaces the earlier reading of {same[-1].title()}.")
    earlier = _merged(chain)
    for column, answers in _RESTS_ON.items():
        if _corrects({"columns": {k: v for k, v in given.columns.items() if k == column}}, earlier):
            earlier = {name: own for name, own in earlier.items() if name not in answers}
    merged = Answers.model_validate(_over(earlier, said), strict=False)
    return merged.but(train=given.train, test=given.test), []


def _takes_the_same(earlier: dict[str, Any], said: dict[str, Any]) -> bool:
    """A selection that is not given again is remembered, and so is the same."""
    remembered = {name: earlier.get(name) for name in ("where", "each_property")}
    return all((remembered | said).get(name) == earlier.get(name) for name in _WHICH)


def _corrects(said: dict[str, Any], earlier: dict[str, Any]) -> bool:
    merged = _over(earlier, said)
    return any((merged.get(name) or None) != earlier.get(name) for name in _HOW)


def _merged(newest_first: Sequence[Record]) -> dict[str, Any]:
    answers: dict[str, Any] = {}
    for record in reversed(newest_first):
        answers = _over(answers, record.answers)
    return answers


def _over(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """The new answers in place of the old, and key by key where they are maps."""
    maps = {k: old[k] | v for k, v in new.items() if isinstance(v, dict) and k in old}
    return old | new | maps
