"""The Lie closure and the search for members stop when time runs out. The clock here counts looks at it."""

import itertools

import pytest

from convexstab import progress
from convexstab.convex.accessible import closure, light
from convexstab.pauli.expression import parse_sum
from convexstab.pauli.strings import X, Z, single


def expire_after(monkeypatch, looks):
    counter = itertools.count()
    monkeypatch.setattr(progress, "expired", lambda: next(counter) >= looks)


def counted(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: calls.append(1) or original(*args))
    return calls


def hopping(qubits):
    return [parse_sum(f"X{q} X{q + 1} + Y{q} Y{q + 1}").terms for q in range(qubits - 1)]


def test_untying_stops(monkeypatch):
    singles = [single(X, 0), single(Z, 0)]
    assert closure.split_by_commutation(singles, hopping(30))[1] == []
    expire_after(monkeypatch, 3)
    with pytest.raises(progress.OutOfTime):
        closure.split_by_commutation(singles, hopping(30))


def test_the_closure_stops_within_a_round(monkeypatch):
    products = counted(monkeypatch, closure, "multiply")
    expire_after(monkeypatch, 3)
    with pytest.raises(progress.OutOfTime):
        closure.lie_closure(hopping(30))
    assert 0 < len(products) <= 4  # two strings, of the first round's 58


@pytest.mark.parametrize("dimension", [light.EXHAUSTIVE, light.EXHAUSTIVE + 4])
def test_the_search_for_members_stops_and_still_gives_one_of_each(monkeypatch, dimension):
    basis = tuple(single(Z, q) | single(Z, q + 1) for q in range(dimension))
    offsets = [single(Z, 0) | single(X, 30 + q) for q in range(50)]
    offers = counted(monkeypatch, light._Pool, "offer")
    expire_after(monkeypatch, 4)
    members = light.light_members(offsets, basis, 2)
    assert 0 < len(offers) <= 8
    assert all(strings and strings[0] >> 60 == offset >> 60 for strings, offset in zip(members, offsets))
