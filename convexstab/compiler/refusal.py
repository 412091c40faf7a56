"""Why a well-formed problem gets no circuit."""

from __future__ import annotations

from contextlib import suppress

from ..convex.coordinates import encoding_of
from ..convex.job import Job
from ..convex.objectives import OBJECTIVES
from ..convex.outcome import Outcome
from ..errors import InputError
from ..limits import LimitError
from ..model.problem import Problem, hardware_of
from ..model.target import has_hamiltonian
from ..pauli.strings import weight
from ..results.diagnosis import diagnose


class NoCircuit(InputError):
    """`status` is "infeasible" if no circuit of this kind exists, and "limit" if none was found."""

    def __init__(self, reason: str, status: str = "infeasible") -> None:
        super().__init__(reason)
        self.status = status


def refusal(problem: Problem, tied: bool) -> NoCircuit:
    diagnosis = diagnose(
        Job(encoding_of(problem), OBJECTIVES["exact"]), Outcome("infeasible", "none", "not_run")
    )
    if "certificate" in diagnosis:
        missed = ", ".join(list(diagnosis["missed"])[:4]) + ", ..." * (len(diagnosis["missed"]) > 4)
        advice = (
            " ".join(diagnosis["hints"]) or "Change the device or the layout; `convexstab place` may help."
        )
        return NoCircuit(
            f"the target is not accessible, so it has no circuit: the least residual is "
            f"{diagnosis['certificate']['least_residual']:.4g}, and it misses "
            f"{missed or 'no term, but leaks'}. {advice}"
        )
    if tied and problem.device.closure == "lie":
        return NoCircuit(
            "the target needs the Lie closure of tied generators, and no pulses for it were found; the "
            "search takes blocks of up to 10 qubits, so give it more effort or time, or add one-qubit fields",
            "limit",
        )
    return NoCircuit("the cost forbids a generator that the target needs; give it a finite weight")


def no_gate(problem: Problem, hamiltonian: NoCircuit | None) -> NoCircuit:
    """For a gate that no method serves. `hamiltonian` tells why its Hamiltonian is no way either."""
    uncoupled = all(weight(p) == 1 for terms, _ in hardware_of(problem).generators for p in terms)
    reason = "no exact circuit for the gate was found"
    if uncoupled:
        reason = "no transversal circuit for the gate was found, and the device has no couplings"
    if hamiltonian is None and has_hamiltonian(problem.target):
        with suppress(LimitError):
            hamiltonian = refusal(
                problem, any(len(terms) > 1 for terms, _ in hardware_of(problem).generators)
            )
    if hamiltonian is None:
        return NoCircuit(f"{reason}; add edges that join the code's qubits, and one-qubit fields", "limit")
    return NoCircuit(f"{reason}. As a Hamiltonian, {hamiltonian}", hamiltonian.status)
