"""Rotations of one or two qubits, routed and resynthesised by Qiskit's transpiler at level 3."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ...circuits.angle import Angle, Expression
from ...circuits.physical import BARRIER, MEASURE
from ...circuits.rotation import clifford_power
from ...circuits.standard_gates import standard_gate
from ...pauli.strings import LETTERS, X, Y, factors, support
from ..executable import Machine
from ..relocation import survey_of
from .pairwise import Step, all_clifford, shortened, swap
from .swaps import Routed


def _target(machine: Machine) -> Any:
    """Every entangler but iSWAP makes a CZ in one gate. An edge goes both ways."""
    from qiskit.circuit.library import get_standard_gate_name_mapping
    from qiskit.transpiler import InstructionProperties, Target

    survey, entangler, gates = (
        survey_of(machine),
        machine.controls.entangler,
        get_standard_gate_name_mapping(),
    )
    qubits, noise = [(qubit,) for qubit in range(machine.controls.qubits)], machine.noise
    errors: dict[str, dict[tuple[int, ...], float]] = {
        "rz": dict.fromkeys(qubits, 0.0),
        "u": {q: noise.probability("sx", q) if survey.usable[q] else 0.5 for q in qubits},
        MEASURE: {
            q: noise.probability(MEASURE, q) if survey.usable[q] and survey.measurable[q] else 0.5
            for q in qubits
        },
    }
    pairs = zip(survey.links.tolist(), (12 * survey.couplings).clip(max=0.75).tolist())
    couplings: dict[tuple[int, ...], float] = {
        edge: error for (a, b), error in pairs for edge in ((a, b), (b, a))
    }
    errors |= dict.fromkeys(
        ["iswap" if entangler.swapping else "cz", *["rzz"] * entangler.continuous], couplings
    )
    target = Target(num_qubits=len(qubits))
    for name, table in errors.items():
        target.add_instruction(gates[name], {at: InstructionProperties(error=e) for at, e in table.items()})
    return target


def _circuit(
    segments: Sequence[Sequence[Step]], qubits: int, measured: Sequence[int], angles: dict[Any, Expression]
) -> Any:
    """Each expression becomes a parameter, which `angles` is told of."""
    from qiskit import QuantumCircuit
    from qiskit.circuit import Parameter

    circuit = QuantumCircuit(qubits, len(measured))
    for index, segment in enumerate(segments):
        if index:
            circuit.barrier()
        steps = iter(enumerate(segment))
        for place, (p, angle) in steps:
            # The transpiler leaves out a swap that it knows for one. A last one may have lost its ZZ.
            if len(ends := support(p)) == 2 and list(segment[place : place + 2]) == swap(*ends)[:2]:
                circuit.swap(*ends)
                next(steps)
                p, angle = swap(*ends)[2]
                if list(segment[place + 2 : place + 3]) == [(p, angle)]:
                    next(steps)
                    continue
                angle = -angle
            pairs, value, power = factors(p), 2 * angle, clifford_power(angle)
            if isinstance(value, Expression):
                parameter = Parameter(f"a{len(angles)}")
                angles[parameter], value = value, parameter
            elif not pairs[1:] or (power is not None and not power % 2):
                for qubit, letter in pairs:
                    getattr(circuit, f"r{LETTERS[letter].lower()}")(value, qubit)
                continue
            _change_bases(circuit, pairs, circuit.sx)
            if power is not None:
                circuit.rz(value, ends)
                circuit.cz(*ends)
            else:
                (circuit.rzz if ends[1:] else circuit.rz)(value, *ends)
            _change_bases(circuit, pairs, circuit.sxdg)
    for bit, qubit in enumerate(measured):
        circuit.measure(qubit, bit)
    return circuit


def _change_bases(circuit: Any, pairs: Sequence[tuple[int, int]], for_y: Any) -> None:
    for qubit, letter in pairs:
        if letter in (X, Y):
            (circuit.h if letter == X else for_y)(qubit)


def _angle(value: Any, angles: dict[Any, Expression]) -> Angle:
    """The transpiler only shifts, scales and adds parameters."""
    parameters = sorted(getattr(value, "parameters", ()), key=str)
    total: Angle = float(value.bind(dict.fromkeys(parameters, 0.0)) if parameters else value)
    for parameter in parameters:
        total = angles[parameter] * float(value.gradient(parameter)) + total
    return total


def _read(circuit: Any, qubits: int, measured: Sequence[int], angles: dict[Any, Expression]) -> Routed | None:
    """None if a gate follows a measurement."""
    first = circuit.layout.initial_index_layout(filter_ancillas=True)
    place = {site: qubit for qubit, site in enumerate(first)}
    segments, ends = [list[Step]()], dict[int, int]()
    for step in circuit.data:
        if step.name == BARRIER:
            segments.append([])
            continue
        at = tuple(place.setdefault(circuit.find_bit(qubit).index, len(place)) for qubit in step.qubits)
        if not ends.keys().isdisjoint(at):
            return None
        if step.name == MEASURE:
            ends[at[0]] = measured[circuit.find_bit(step.clbits[0]).index]
            continue
        parameters = tuple(_angle(value, angles) for value in step.params)
        if step.name == "u" and any(isinstance(angle, Expression) for angle in parameters):
            gates = [
                standard_gate(name, at, (parameters[i],)) for name, i in (("rz", 2), ("ry", 0), ("rz", 1))
            ]
        else:
            gates = [standard_gate("u3" if step.name == "u" else step.name, at, parameters)]
        segments[-1] += [term for gate in gates for turn in gate.rotations for term in turn.strings() or ()]
    holders = {qubit: site for site, qubit in ends.items()}
    return Routed(segments, list(place), [holders.get(q, -1) for q in range(qubits)])


def transpiled(
    segments: Sequence[Sequence[Step]],
    qubits: int,
    measured: Sequence[int],
    machine: Machine,
    layout: list[int] | None,
    seeds: int,
    is_long: bool,
) -> Iterator[Routed]:
    """One or two for each seed, and none without Qiskit. `last` holds only for the measured qubits."""
    try:
        from qiskit.exceptions import QiskitError
        from qiskit.transpiler import PassManager, generate_preset_pass_manager
        from qiskit.transpiler.passes import ElidePermutations
    except ImportError:
        return
    angles: dict[Any, Expression] = {}
    circuit, target = _circuit(segments, qubits, measured, angles), _target(machine)
    for seed in range(seeds):
        try:
            # Its own subgraph searches are left out: they have no clock, and ours see the whole noise.
            passes = generate_preset_pass_manager(
                3,
                target=target,
                seed_transpiler=seed,
                initial_layout=layout,
                layout_method=None if layout else "sabre",
            )
            if is_long and not layout:  # level 1 tries an eighth as many layouts
                passes.layout = generate_preset_pass_manager(
                    1, target=target, seed_transpiler=seed, layout_method="sabre"
                ).layout
            if result := _read(passes.run(circuit), qubits, measured, angles):
                yield result
            if result and all_clifford(segments) and not all_clifford(result.segments):
                # Its synthesis of pairs brings in other angles, and ours does not.
                passes.init, passes.optimization = PassManager([ElidePermutations()]), None
                if result := _read(passes.run(circuit), qubits, measured, angles):
                    entangler = machine.controls.entangler
                    yield result._replace(segments=[shortened(part, entangler) for part in result.segments])
        except QiskitError:
            return
