"""The examples in the README, the docs and the docstrings run, and print what they show.

A fenced block with `title="name"` is written to that file first. `pycon` blocks are doctests. In a
`console` block each `$ convexstab` line is run, and any text under it is its output.
"""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil

import pytest
from cases import PROBLEMS, ROOT, run

import convexstab

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def run_console(text):
    for command, expected in re.findall(r"^\$ (.*)\n((?:[^$].*\n|\n)*)", text, re.MULTILINE):
        program, *arguments = shlex.split(command)
        assert program == "convexstab"
        done = run(*arguments)
        assert done.returncode == (2 if expected.startswith("error:") else 0), done.stderr
        shown = done.stdout or done.stderr
        assert not expected or doctest.OutputChecker().check_output(expected, shown, FLAGS), shown


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, registries):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", text):
        linked = page.parent / target if target else page
        assert linked.exists() and (not anchor or anchor in anchors(linked)), (target, anchor)
    shutil.copytree(PROBLEMS, tmp_path / "problems")
    monkeypatch.chdir(tmp_path)
    names, runner = {}, doctest.DocTestRunner(optionflags=FLAGS)
    for language, title, body in BLOCK.findall(text):
        if title:
            (tmp_path / title).write_text(body, encoding="utf-8")
            if language == "toml":
                assert convexstab.solve(convexstab.load(title)).status == "optimal"
        elif language == "console":
            run_console(body)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(body, names, page.name, str(page), 0)
            assert not runner.run(example, clear_globs=False).failed
            names = example.globs


def test_docstrings():
    modules = [found.name for found in pkgutil.walk_packages(convexstab.__path__, "convexstab.")]
    results = [doctest.testmod(importlib.import_module(name), optionflags=FLAGS) for name in modules]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_ci_runs_the_readmes_test_command():
    assert ".venv/bin/pytest -n auto" in (ROOT / "README.md").read_text(encoding="utf-8")
    assert ".venv/bin/pytest -n auto" in (ROOT / ".ci/run").read_text()
