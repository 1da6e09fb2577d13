"""The manual and the bundled scenarios stay true to the code."""

import re
import runpy
from pathlib import Path

import pytest

from encirclement_ros.cli import main
from encirclement_ros.resources import bundled_scenarios
from encirclement_ros.scenario.loader import dump_scenario, load_scenario, parse_scenario
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings import fields

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_reference_pages_are_current():
    for name, text in runpy.run_path(str(ROOT / "scripts/reference.py"))["pages"]().items():
        stored = (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")
        assert stored == text, "run: python scripts/reference.py"


def test_the_written_pages_come_to_under_25_000_words():
    texts = (page.read_text(encoding="utf-8") for page in PAGES)
    assert sum(len(text.split()) for text in texts if "<!-- Generated" not in text) < 25_000


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []


def test_every_key_is_described():
    keys = fields.all_keys(Scenario)
    assert [key for key in keys if not fields.field_at(Scenario, key).field_info.description] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_whole_scenarios_in_the_manual_load():
    examples = [
        (page, text)
        for page in PAGES
        for language, text in FENCE.findall(page.read_text(encoding="utf-8"))
        if language == "yaml" and re.search("^robots:", text, re.MULTILINE)
    ]
    assert examples
    for page, text in examples:
        assert parse_scenario(text, page).scenario.robots


@pytest.mark.parametrize("name", bundled_scenarios())
def test_bundled_scenario_passes_check_and_survives_being_saved(name, capsys):
    assert main(["check", name]) == 0, capsys.readouterr().err
    scenario = load_scenario(name)
    assert parse_scenario(dump_scenario(scenario), Path("saved.yaml")).scenario == scenario
