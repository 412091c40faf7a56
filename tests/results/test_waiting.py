"""Spelling in bulk, fields that are worked out only when shown, and the command's cutoff."""

import json
import random
import signal
import threading

import pytest
from typer.testing import CliRunner

import convexstab as cs
from convexstab import progress
from convexstab.cli import app
from convexstab.pauli.strings import reading_order
from convexstab.pauli.text import label, labelled


def toy():
    return cs.Problem("iceberg(4)", {"hamiltonian": "0.3 Z0 Z1"}, {"name": "complete", "closure": "span"})


@pytest.mark.parametrize("qubits", [2, 3, 4, 5, 31, 32, 33, 101, 1002])
def test_bulk_spelling_is_that_of_each_string(qubits):
    chance = random.Random(qubits)
    masks = [sum(3 << 2 * q for q in range(qubits) if chance.random() < 0.7) for _ in range(4)]
    full = int("1" * qubits, 4)
    strings = [0, *(chance.getrandbits(2 * qubits) for _ in range(150))]
    strings += [(p | full & ~(p >> 1)) & chance.choice(masks) for p in strings]
    terms = {p: chance.random() for p in strings}
    assert list(labelled(terms).items()) == [(label(p), terms[p]) for p in sorted(terms, key=reading_order)]


def test_the_table_does_not_work_out_the_correction(monkeypatch):
    calls = []
    monkeypatch.setattr("convexstab.results.result.correction", calls.append)
    result = cs.solve(toy())
    assert "Native terms" in str(result) and not calls
    result.to_dict()
    assert len(calls) == 1


def test_verify_reads_a_correction_in_any_spelling():
    saved = cs.solve(toy()).to_dict()
    name, value = saved["correction"].popitem()
    assert not cs.verify(toy(), saved)
    saved["correction"][name.lower()] = value
    assert cs.verify(toy(), saved)
    saved["correction"][name] = value
    assert not cs.verify(toy(), saved)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an alarm")
@pytest.mark.parametrize(
    ("stage", "status"),
    [
        ("cli.commands.load", "limit"),
        ("results.solving.run_job", "limit"),
        ("results.result.diagnose", "optimal"),
    ],
)
def test_the_time_limit_ends_a_stage_that_never_looks_at_the_clock(stage, status, monkeypatch, tmp_path):
    def stall(*_):
        assert signal.getitimer(signal.ITIMER_REAL)[0] > 0
        signal.setitimer(signal.ITIMER_REAL, 0.01)
        threading.Event().wait(30)

    toy().save(tmp_path / "toy.toml")
    with monkeypatch.context() as patch:
        patch.setattr(f"convexstab.{stage}", stall)
        done = CliRunner().invoke(app, ["solve", str(tmp_path / "toy.toml"), "--json", "--time-limit=100"])
    saved = json.loads(done.stdout)
    assert (saved["status"], done.exit_code) == (status, int(status == "limit"))
    assert "time limit" in saved["notes"][-1]
    assert cs.verify(toy(), saved)
    assert signal.getitimer(signal.ITIMER_REAL)[0] == 0 and not progress.expired()
