"""Put a finding into the terminal's words, by adding the flag that answers it."""

import shlex

from service.base.messages import Finding

_FLAGS = {
    "aliases": ("--alias ROOM={} gives it to one", "NAME"),
    "as_of": ("--as-of {} gives the export's date", "DATE"),
    "channel": ("--channel {}", "NAME"),
    "channels": ("--direct, --partner or --block {}", "NAME"),
    "columns": ("--column {}", "HEADING"),
    "commissions": ("--commission {}", "N%"),
    "control": ("--control {}", "NAME"),
    "drop": ("--drop {} cancels it", "ID"),
    "encoding": ("--encoding {}", "NAME"),
    "expected_sales": ("--expected-sales {}", "N"),
    "horizon_days": ("--horizon-days {}", "N"),
    "items": ("--items {}", "FILE"),
    "markdowns": ("--markdown {}", "30%"),
    "order": ("--day-first or --month-first", ""),
    "product": ("--product {}", "NAME"),
    "salvage": ("--salvage {}", "15%"),
    "shared_ids": ("--shared-ids {}", "rooms, nights, payments or copies"),
    "skip_bad_rows": ("--skip-bad-rows", ""),
    "statuses": ("--status {}", "MEANING"),
    "timezone": ("--timezone names another", ""),
    "train": ("--train {} fits on them all the same", "FIRST:LAST"),
    "volumes": ("--volume {}", "2"),
    "where": ("--where {}", "VALUE"),
}
"""For each answer: how to give it, and the value to show unless there is just one choice."""


def worded(line: str) -> str:
    """The text, with the flag for its answer, if it has one, in brackets after its first line."""
    if not (isinstance(line, Finding) and line.answer):
        return line
    if line.answer == "columns" and not line.key:
        hint = "--column COLUMN=HEADING, or --where HEADING=VALUE"
    elif line.answer == "channels" and line.choices:
        hint = " or ".join(f"--{meaning}" for meaning in line.choices) + " NAME"
    else:
        how, example = _FLAGS[line.answer]
        is_settled = len(line.choices) == 1
        value = _keyed(line, line.choices[0] if is_settled else example)
        hint = how.format(shlex.quote(value) if line.key or is_settled else value)
    if line.otherwise:
        hint += f", or --{line.otherwise.replace('_', '-')}"
    first, *rest = line.split("\n")
    return "\n".join([f"{first.removesuffix('.')} ({hint}){'.' * first.endswith('.')}", *rest])


def likeliest(question: Finding, among_files: bool) -> tuple[str, ...]:
    """The flag that gives a question about a file its likeliest answer. Empty if none can."""
    choice = next(iter(question.choices), "")
    match question.answer:
        case "product":
            return ("--product", "Room")
        case "channel":
            return ("--channel", f"{question.file}=" * among_files + "partner")
        case "skip_bad_rows":
            return ("--skip-bad-rows",)
        case "order":
            return (f"--{choice}-first",)
        case str(answer) if choice:
            return (_FLAGS[answer][0].split()[0], _keyed(question, choice))
    return ()


def _keyed(finding: Finding, value: str) -> str:
    return f"{finding.key}={value}" if finding.key else value
