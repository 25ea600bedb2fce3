"""Only the terminal speaks of flags."""

import ast
import re

import pytest

from service.base.messages import Finding, framed
from service.cli.wording import worded
from tests.servers import ROOT


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("Plain (as it is).", "Plain (as it is)."),
        (Finding("It brings 0.", "salvage"), "It brings 0 (--salvage 15%)."),
        (Finding("How much?", "volumes", "Outlet (EU)"), "How much? (--volume 'Outlet (EU)=2')"),
        (Finding("Which", "columns", "status", ["A b"]), "Which (--column 'status=A b')"),
        (Finding("Which", "columns", "status", ["a", "b"]), "Which (--column status=HEADING)"),
        (Finding("Go on.\nline 2", "skip_bad_rows"), "Go on (--skip-bad-rows).\nline 2"),
        (Finding("Sort", "channels", choices=["direct"]), "Sort (--direct NAME)"),
        (framed("Twin: ", Finding("No list", "items"), "."), "Twin: No list (--items FILE)."),
    ],
)
def test_a_finding_gets_the_flag_that_answers_it(line, words):
    assert worded(line) == words


@pytest.mark.parametrize("part", ["files", "hotel", "shop", "setup"])
def test_the_code_behind_the_page_names_no_flag(part):
    texts = [
        node.value
        for path in (ROOT / "service" / part).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    assert texts
    assert [text for text in texts if re.search(r"(?<!\w)--[a-z]", text)] == []
