"""What a report says first about a problem: its code, target and device, and the winning Hamiltonian."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

from ..convex.coordinates import encoding_of
from ..model.code import Code, blocks_of, dimension_text
from ..model.problem import Problem, hardware_of
from ..model.target import has_hamiltonian, physical_of, target_terms
from ..pauli.strings import support, union
from ..pauli.text import labelled
from ..results.device_figure import coupling_weights, weight_range
from .study import Study, count

_SHOWN, _LETTERS, _WORDS, _RUNS = 16, 60, 6, 4
Facts = list[tuple[str, str]]


def _clipped(text: str, letters: int = _LETTERS) -> str:
    return text if len(text) <= letters else text[: letters - 3] + "..."


def _some(items: Sequence[str], most: int) -> str:
    return ", ".join(items[:most]) + f" and {len(items) - most:,} more" * (len(items) > most)


def _sum(terms: Mapping[str, Any], most: int = _SHOWN) -> str:
    """The largest terms, in their own order."""
    largest = set(sorted(terms, key=lambda name: -float(f"{abs(terms[name]):.6g}"))[:most])
    parts = [f"{value:+.4g} {_clipped(name)}" for name, value in terms.items() if name in largest]
    return (" ".join(parts) or "0") + f" and {len(terms) - most:,} more" * (len(terms) > most)


def _amplitude(value: Any) -> complex:
    number = complex(*value) if isinstance(value, list) else complex(value)
    return number if number.imag else number.real


def _size(code: Code) -> str:
    if code.is_stabilizer:
        return f"[[{code.qubits},{code.dimension.bit_length() - 1}]]"
    return f"(({code.qubits},{dimension_text(code.dimension)}))"


def _ket(word: Mapping[str, Any]) -> str:
    if list(word.values()) == [1]:
        return f"|{next(iter(word))}>"
    return _sum({f"|{ket}>": _amplitude(value) for ket, value in word.items()}, _WORDS)


def _blocks(code: Code) -> Facts:
    """Each run of like blocks, once."""
    runs = [(block, len(list(run))) for block, run in groupby(blocks_of(code))]
    facts, first = [], 0
    for block, copies in runs[:_RUNS]:
        table = block.to_dict()
        if block.is_stabilizer:
            text = "stabilizers " + (_some(list(map(_clipped, table["stabilizers"])), _WORDS) or "none")
        else:
            text = "codewords " + _some(list(map(_ket, table["codewords"])), _WORDS)
        name = f"blocks {first} to {first + copies - 1}" if copies > 1 else f"block {first}"
        facts.append((name, _size(block) + f" × {copies:,}" * (copies > 1) + f", with {text}"))
        first += copies
    total = len(blocks_of(code))
    shown = f", of which the first {first:,} follow" * (first < total)
    return [("code", f"{_size(code)}, in {count(total, 'block')}{shown}"), *facts]


def _code(code: Code) -> Facts:
    if not code.is_stabilizer and blocks_of(code)[1:]:
        return _blocks(code)
    table = code.to_dict()
    if not code.is_stabilizer:
        words = table["codewords"]
        listed = [(f"codeword {index}", _ket(word)) for index, word in enumerate(words[:_WORDS])]
        return [
            ("code", _size(code) + f", with its first {_WORDS} codewords" * (len(words) > _WORDS)),
            *listed,
        ]
    most = 8 if code.qubits <= 16 else 2
    names = {"stabilizers": "stabilizers", "logical_x": "logical X", "logical_z": "logical Z"}
    return [("code", _size(code))] + [
        (name, _some([_clipped(string) for string in table[key]], most) or "none")
        for key, name in names.items()
    ]


def _target(problem: Problem) -> Facts:
    target, table = problem.target, problem.target.to_dict()
    phase = ", up to a phase" * target.up_to_phase + ", projected onto the code" * target.projected
    if physical := physical_of(target):
        terms = labelled({p: value for p, value in physical.operator.terms.items() if p})
        dropped = (
            f"a part of norm {physical.sizes.dropped:.4g}, which does not act on the logical states alone"
        )
        return [
            ("physical target", _sum(terms) + phase),
            *[("dropped", dropped)] * bool(physical.sizes.dropped),
        ]
    if "matrix" in table and blocks_of(problem.code)[1:]:
        return [("target", _sum(encoding_of(problem).missed({})) + phase)]
    facts = [("gate", _clipped(str(table["gate"]), 200))] if "gate" in table else []
    if "matrix" in table:
        entries = {
            f"|{i}><{j}|": _amplitude(value)
            for i, row in enumerate(table["matrix"])
            for j, value in enumerate(row)
            if abs(_amplitude(value)) > 1e-12 * target.scale
        }
        return [("target", _sum(entries) + phase)]
    text = _sum(labelled(target_terms(target))) if has_hamiltonian(target) else "a circuit"
    return [("target", text + phase), *facts]


def _device(problem: Problem) -> Facts:
    hardware, edges = hardware_of(problem), coupling_weights(problem)
    fields = [g.terms for g in hardware.generators if len(support(union(g.terms))) == 1]

    def weighed(number: int, noun: str, weights: Iterable[float]) -> list[str]:
        return [f"{count(number, noun)} of weight {weight_range(weights)}"] if number else []

    parts = [
        count(problem.qubits, "qubit"),
        *weighed(len(edges), "edge", (w for weights in edges.values() for w in weights)),
        *weighed(len(fields), "field", map(hardware.tied_weight, fields)),
        f"{count(len(hardware.generators), 'generator')} under {problem.device.closure}",
    ]
    bounds = dict.fromkeys([*(control.limit for control in hardware.controls.values()), hardware.per_qubit])
    ranges = [f"{_clipped(limit.key)} in [{limit.low:.4g}, {limit.high:.4g}]" for limit in bounds if limit]
    return [
        ("device", ", ".join(parts)),
        *[("limits", _some(ranges, _SHOWN))] * bool(ranges),
        *[("drift", _sum(labelled(hardware.drift)))] * bool(hardware.drift),
    ]


def facts(study: Study) -> Facts:
    problem, best = study.problem, study.best
    if not best:
        winner = "none"
    elif best["native"] is None:
        winner = f"{count(best['terms'], 'term')}, too many to keep here; solve lists them"
    else:
        winner = _sum(best["native"])
    title = "best native part" if best and not best["accessible"] else "Hamiltonian"
    return [*_code(problem.code), *_target(problem), *_device(problem), (title, winner)]
