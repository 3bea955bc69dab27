"""The manual: what it shows runs, and what it links to exists."""

import re

import pytest
from pages import run_page
from reference import ROOT

from impdwell.cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/python.md"])
def test_what_a_page_shows_runs(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    assert run_page(ROOT / page) >= 1


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([\w./]+)[#)]", page.read_text())
    ]
    assert len(links) > 10
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_every_flag_is_documented():
    manual = (ROOT / "docs" / "commands.md").read_text() + (ROOT / "docs" / "files.md").read_text()
    flags = {max(p.opts, key=len) for command in main.commands.values() for p in command.params}
    missing = [
        f
        for f in flags
        if f.startswith("--") and f not in manual and f"`{f[2:].replace('-', '_')}`" not in manual
    ]
    assert missing == []
