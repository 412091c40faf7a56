"""Files that a release has written must open, whole, in every later one. Never regenerate them."""

import json

import pytest
from cases import ROOT

import convexstab as cs


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/saved/format_*/*.json")), ids=lambda path: path.stem)
def test_a_saved_problem_and_result_still_verify(path):
    result, stored = cs.Result.from_file(path), json.loads(path.read_text(encoding="utf-8"))
    assert {key: result.to_dict()[key] for key in stored} == stored
    assert cs.verify(cs.load(path.with_suffix(".toml")), result).failures == []
