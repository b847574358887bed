"""The examples in the README, the docs, the docstrings and the notebooks run, with no download."""

import doctest
import importlib
import re

import nbformat
import pytest
import typer
from nbclient import NotebookClient

import gpusub
from gpusub.cli import app
from tests.conftest import ROOT

PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
WITH_DOCTESTS = [path for path in sorted(ROOT.glob("gpusub/**/*.py")) if ">>> " in path.read_text(encoding="utf-8")]


def name_of(path):
    return path.stem


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if "```python" in text], ids=name_of)
def test_python_examples(page, tmp_path, monkeypatch, capsys):
    """A comment `# prints X` promises a line of output."""
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", PAGES[page], re.S):
        exec(compile(example, str(page), "exec"), names)
        assert set(re.findall(r"# prints (.*)", example)) <= set(capsys.readouterr().out.splitlines())


@pytest.mark.parametrize("path", WITH_DOCTESTS, ids=name_of)
def test_docstrings(path):
    outcome = doctest.testmod(importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts)))
    assert outcome.attempted and not outcome.failed


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=name_of)
def test_notebooks(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = NotebookClient(nbformat.read(path, 4), resources={"metadata": {"path": tmp_path}}).execute()
    assert notebook.cells[-1].outputs


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=name_of)
def test_notebooks_are_kept_executed_and_small(path):
    """`make notebooks` refreshes them."""
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1)) and cells[-1].outputs
    assert not any(output.get("name") == "stderr" for cell in cells for output in cell.outputs)
    assert path.stat().st_size < 100_000


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page, text in PAGES.items()
        for link in re.findall(r'(?:[^[]\]\(|src=")(?!http)([^)#"]+)', text)
    ]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


def test_links_to_sections_lead_somewhere():
    def anchors(page):
        return {
            re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-")
            for title in re.findall(r"^#+ (.*)", PAGES[page], re.M)
        }

    links = [
        (page, *link) for page, text in PAGES.items() for link in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", text)
    ]
    assert (
        links and [link for link in links if link[2] not in anchors(link[0].parent / (link[1] or link[0].name))] == []
    )


def test_every_public_name_and_flag_is_documented():
    assert [name for name in gpusub.__all__ if name not in PAGES[ROOT / "docs/api.md"]] == []
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for option in command.params for flag in option.opts if flag[0] == "-"}
    assert [flag for flag in flags if flag not in PAGES[ROOT / "docs/cli.md"]] == []


def test_the_guide_s_commands_for_sites(cli, write):
    guide = PAGES[ROOT / "docs/guide.md"]
    write(re.search(r"```text\n(site,.*?)```", guide, re.S)[1], "roads.csv")
    reach, fewest, median = (cli(*line.split()).stdout for line in re.findall(r"gpusub (solve roads.csv.*)", guide))
    assert "value      2,000\n" in reach and "cost       3\n" in fewest and "1,213.04 m on average" in median
