"""A result's attributes: declared, lazy, and the same as its keys."""

import pytest
from cases import cnot

import convexstab as cs
from convexstab.results.record import Record


def test_every_key_is_a_declared_attribute():
    result = cs.solve(cnot([[0, 1]]))
    read = {name: getattr(result, name) for name in cs.Result.__annotations__}
    assert list(read) == list(Record.model_fields)
    assert read == result.to_dict()
    with pytest.raises(AttributeError):
        result.resdual  # noqa: B018


def test_the_diagnosis_waits_until_it_is_read_and_runs_once(monkeypatch):
    calls = []
    monkeypatch.setattr("convexstab.results.result.diagnose", lambda *_: calls.append(1) or {"hints": ["a"]})
    result = cs.solve(cnot([[0, 1]]))
    assert result.residual > 0 and result.native is not None and result.code and not calls
    assert (result.hints, result.certificate, result.to_dict()["hints"], calls) == (["a"], None, ["a"], [1])


def test_a_key_that_this_version_does_not_know_is_an_attribute_too():
    stored = cs.solve(cnot([[0, 1]])).to_dict() | {"author": "me", "save": 1, "problem": 2}
    result = cs.Result.from_dict(stored)
    assert result.author == "me" and callable(result.save) and result.problem is None
    assert result.to_dict() == stored
