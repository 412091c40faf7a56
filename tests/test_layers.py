"""Imports follow the order of the table in docs/architecture.md, and its paths exist."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "convexstab"
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")


def listed(heading):
    """The names in the first column of the table with this heading."""
    table = PAGE.split(f"| {heading} |")[1].split("\n\n")[0]
    return [name for row in table.splitlines()[2:] for name in re.findall("`(.+?)`", row.split("|")[1])]


def imported(path):
    """What a file imports from the package, in functions too, each as the parts of its dotted name."""
    parts = path.relative_to(PACKAGE.parent).parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            base = parts[: -node.level] if getattr(node, "level", 0) else ()
            for alias in node.names:
                dotted = ".".join(filter(None, [*base, getattr(node, "module", None), alias.name]))
                if dotted.startswith("convexstab."):
                    yield dotted.split(".")[1:]


def test_a_package_imports_only_those_above_it():
    order = listed("Package")
    files = {path: path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    files = {path: package for path, package in files.items() if not package.startswith("__")}
    assert sorted(order) == sorted(set(files.values()))
    against = [
        (str(path.relative_to(PACKAGE)), other)
        for path, package in files.items()
        for other, *_ in imported(path)
        if order.index(other) > order.index(package)
    ]
    assert against == []


def test_programs_enter_the_compiler_only_where_the_page_says():
    names = [parts for path in (PACKAGE / "programs").rglob("*.py") for parts in imported(path)]
    modules = {"/".join(parts[1:-1]) for parts in names if parts[0] == "compiler"}
    assert modules == set(listed("From `compiler/`"))
    assert not any(module.startswith(("methods", "routing")) for module in modules)


def test_the_files_that_the_page_lists_exist():
    folders = re.findall(r"\| In `(.+?)` \|", PAGE)
    paths = [PACKAGE / folder / name for folder in folders for name in listed(f"In `{folder}`")]
    assert paths
    assert [path for path in paths if not (path.is_dir() or path.with_suffix(".py").exists())] == []
