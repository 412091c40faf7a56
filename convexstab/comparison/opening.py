"""What a report says first about a problem: its code, target and device, and the winning Hamiltonian."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..model.problem import Problem, hardware_of
from ..model.target import has_hamiltonian, target_terms
from ..pauli.strings import support, union
from ..pauli.text import labelled
from ..results.device_figure import coupling_weights, weight_range
from .study import Study, count

_SHOWN, _LETTERS, _WORDS = 16, 60, 6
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


def _code(problem: Problem) -> Facts:
    code, table = problem.code, problem.code.to_dict()
    if not code.is_stabilizer:
        words = [
            _sum({f"|{ket}>": _amplitude(value) for ket, value in word.items()}, 6)
            if isinstance(word, Mapping)
            else f"|{word}>"
            for word in table["codewords"]
        ]
        listed = [(f"codeword {index}", word) for index, word in enumerate(words[:_WORDS])]
        size = f"(({code.qubits},{code.dimension}))"
        return [("code", size + f", with its first {_WORDS} codewords" * (len(words) > _WORDS)), *listed]
    most = 8 if code.qubits <= 16 else 2
    names = {"stabilizers": "stabilizers", "logical_x": "logical X", "logical_z": "logical Z"}
    return [("code", f"[[{code.qubits},{len(table['logical_x'])}]]")] + [
        (name, _some([_clipped(string) for string in table[key]], most) or "none")
        for key, name in names.items()
    ]


def _target(problem: Problem) -> Facts:
    target, table = problem.target, problem.target.to_dict()
    phase = ", up to a phase" * target.up_to_phase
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
    return [*_code(problem), *_target(problem), *_device(problem), (title, winner)]
