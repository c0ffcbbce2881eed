"""The README, the manual and the docstrings say only what runs."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import ratevol as rv
from ratevol.cli import main
from tests.data import shared

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
INDEX = ROOT / "docs" / "index.md"
each_page = pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.S | re.M)


@each_page
@pytest.mark.filterwarnings("ignore::ratevol.SimulationWarning")
def test_code_blocks_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    namespace = {"__name__": "manual"}
    for language, code in blocks(page):
        # The README's shell commands install the package, so the scripts in .ci run those.
        assert language in ("python", "console", "text") or (language, page) == ("sh", PAGES[0])
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "text" and page.name == "tutorial.md":
            assert " ".join(code.split()) in " ".join(capsys.readouterr().out.split())
        elif language == "console":
            for line in code.replace("\\\n", " ").splitlines():
                assert line.startswith("$ ratevol ")
                if "WTB3MS.csv" in line:
                    shutil.copy(shared("data/wtb3ms.csv"), "WTB3MS.csv")
                assert main(shlex.split(line)[2:]) == 0, line


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        text = (page.parent / (target or page.name)).read_text("utf-8", "replace")
        headings = re.findall(r"^#+ (.*)", text.lower(), re.M)
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings
        ]


def test_the_index_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", INDEX.read_text("utf-8"), re.M)
    assert {(INDEX.parent / name).resolve() for name in listed} == {*PAGES[1:]} - {INDEX}


def test_the_changelog_begins_with_this_version():
    version = re.search(r" version: '(.*)'", (ROOT / "meson.build").read_text("utf-8"))[1]
    assert re.search(r"^## (.*)", PAGES[1].read_text("utf-8"), re.M)[1] == version


def test_one_script_draws_every_picture():
    pytest.importorskip("matplotlib")
    folder = ROOT / "docs" / "pictures"
    drawn = runpy.run_path(str(folder / "draw.py"))["PICTURES"]
    assert {path.stem for path in folder.glob("*.png")} == set(drawn)
    assert drawn["series"]().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore::ratevol.SimulationWarning")
def test_docstring_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    names = [module.name for module in pkgutil.walk_packages(rv.__path__, "ratevol.")]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(outcome.attempted for outcome in outcomes) > 50
    assert not any(outcome.failed for outcome in outcomes)
