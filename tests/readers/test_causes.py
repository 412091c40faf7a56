"""Sums with repeated terms, and refusals that name their true cause."""

import json
from pathlib import Path

import pytest

import convexstab as cs
from convexstab import limits
from convexstab.pauli import expression
from convexstab.readers.sums import read_sum

SAVED = Path(__file__).parents[1] / "saved"
FILES = [
    (cs.load, SAVED / "format_1" / "three_spin_exchange.toml"),
    (cs.Result.from_file, SAVED / "format_1" / "three_spin_exchange.json"),
    (cs.Program.from_file, SAVED / "program_format_1" / "program.json"),
]
FORMS = [
    "{c} {p} +\n",
    "{c} {p} + ",
    "({c}+0j) [{p}] +\n",
    "{p},{c}\n",
    "{c}\t{p}\n",
    "{p} {c}\n",
    "{c} * {p}\n",
]


@pytest.mark.parametrize("heading", ["", "pauli,coefficient\n"])
@pytest.mark.parametrize("form", [*FORMS, "{p} * {c} + "])
def test_only_distinct_terms_count_towards_the_limit(form, heading, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TERMS", 10)
    heading *= "," in form
    strings = ["X0 Z1", "Z1 X0", "X0Z1"] * 6
    text = "".join(form.format(c=c, p=p) for c, p in enumerate(strings, 1)).rstrip("+ \n")
    (path := tmp_path / "sum.txt").write_text(heading + text)
    assert list(read_sum(path).terms.values()) == [171]
    path.write_text(heading + "".join(form.format(c=1, p=f"X{q}") for q in range(12)).rstrip("+ \n"))
    if form in FORMS:
        monkeypatch.setattr(expression, "_Parser", None)
    with pytest.raises(cs.InputError, match="11 terms"):
        read_sum(path)


@pytest.mark.parametrize(("read", "source"), FILES)
def test_a_quoted_format_and_a_fence_are_named(read, source, tmp_path):
    text, path = source.read_text(), tmp_path / source.name
    in_quotes = text.replace('"format": 1', '"format": "1"').replace("format = 1", 'format = "1"')
    for changed, cause in ((in_quotes, "format: .*without quotes"), (f"```text\n{text}\n```\n", "Markdown")):
        path.write_text(changed)
        with pytest.raises(cs.InputError, match=cause):
            read(path)


def test_other_quoted_numbers_are_named(tmp_path):
    for device in ({"qubits": "7"}, {"edges": [[0, "1"]]}):
        with pytest.raises(cs.InputError, match="without quotes"):
            cs.Problem("steane", {"gate": "X 0"}, device)
    (path := tmp_path / "p.json").write_text(json.dumps(json.loads(FILES[2][1].read_text()) | {"bits": "10"}))
    with pytest.raises(cs.InputError, match=r"bits: .*without quotes"):
        cs.Program.from_file(path)
