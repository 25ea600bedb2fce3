"""Run the manual. Each `sh` block is a command, and a `json` or `text` block next is its output.

Numbers may be rounded, and ... stands for any one value. `bash` blocks, which install or start
something, are not run.
"""

import os
import re
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from api_schemas.decisions import State
from api_schemas.products import Product
from service.base.settings import Settings
from tests.servers import ROOT, ForkedService

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"```sh\n(.*?)```(?:\s*```(?:json|text)\n(.*?)```)?", re.DOTALL)
TOKEN = re.compile(r'"[^"]*"|\.\.\.|-?\d+(?:\.\d+)?(?:e-?\d+)?|\S')


def agrees(shown, real):
    if shown in ("...", real):
        return True
    try:
        return Decimal(real).quantize(Decimal(shown)) == Decimal(shown)
    except ArithmeticError:
        return False


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_examples_give_what_is_shown(page, tmp_path):
    if not (shutil.which("curl") and shutil.which("openssl")):
        pytest.skip("the manual's examples need curl and openssl")
    text = page.read_text("utf-8")
    secret = re.search(r"WEBHOOK_SECRET=(\S+)", text)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    with ForkedService(tmp_path, webhook_secret=secret and secret[1]) as service:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        env = service.env | {"PATH": path, "no_proxy": "*"}
        for command, shown in EXAMPLE.findall(text):
            words = ["bash", "-ec", command.replace("http://127.0.0.1:8000", service.url)]
            done = subprocess.run(words, capture_output=True, text=True, cwd=tmp_path, env=env)
            assert done.returncode == 0, done.stderr
            assert shown or '"about:blank"' not in done.stdout, done.stdout
            wanted, got = TOKEN.findall(shown or done.stdout), TOKEN.findall(done.stdout)
            assert len(wanted) == len(got), done.stdout
            assert all(map(agrees, wanted, got)), done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    ("page", "model"), [("running", Settings), ("api", State), ("products", Product)]
)
def test_every_field_is_documented(page, model):
    text = (ROOT / f"docs/engineers/{page}.md").read_text("utf-8").lower()
    assert [name for name in model.model_fields if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/owners/*.md")), ids=lambda page: page.name)
def test_an_owner_meets_no_flag_no_command_and_no_engineers_page(page):
    assert re.findall(r"--[a-z]+|```|SWITCHPOINT_|\]\(\.\./", page.read_text("utf-8")) == []
