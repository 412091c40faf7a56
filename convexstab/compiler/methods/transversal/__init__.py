"""Gates that need no coupling, a matching between two blocks, or a few diagonal couplings."""

from __future__ import annotations

from ....circuits.clifford_phase import clifford_phase
from ....circuits.logical import LogicalCircuit, Synthesis
from ....circuits.physical import PhysicalCircuit
from ....circuits.rotation import Rotation, clifford_power, turn
from ....transversal.means import Means
from ....transversal.search import find_transversal
from ...settings import Settings


def synthesise(logical: LogicalCircuit, settings: Settings) -> Synthesis | None:
    if logical.dense or logical.formula is not None or logical.is_tied:
        return None
    rotations = [(p, float(a)) for rotation in logical.rotations for p, a in rotation.strings() or ()]
    quarters = (pair for rotation in logical.clifford for pair in rotation.strings() or ())
    turns = [(p, clifford_power(angle) or 0) for p, angle in quarters]
    controls = settings.controls
    means = Means(controls.fields, controls.full_graph.near, controls.entangler.continuous, settings.effort)
    if (solution := find_transversal(logical.code, rotations, turns, means)) is None:
        return None
    clifford, phase = [turn(p, count) for p, count in solution.clifford], None
    if rotations:
        absorbed = [turn(p, count) for p, count in solution.absorbed]
        phase = solution.phase + clifford_phase(logical.code, absorbed + clifford, logical.clifford)
    gates = [Rotation({p: 1.0}, angle) for p, angle in solution.diagonal] + clifford
    return Synthesis(
        PhysicalCircuit.of(gates), logical.factors([]), phase=phase, proven=not solution.couplings
    )
