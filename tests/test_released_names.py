"""Every name that the first release defined stays importable. Never shorten the list."""

from importlib import import_module
from pathlib import Path


def test_no_name_is_gone():
    lines = Path(__file__).with_name("released_names.txt").read_text().splitlines()
    listed = [(module, name) for module, *names in map(str.split, lines) for name in names]
    assert len(listed) > 300
    assert [pair for pair in listed if not hasattr(import_module(pair[0]), pair[1])] == []
