"""The export to Stim, as sinter and PyMatching take it."""

import numpy as np
import pytest
from stim_reference import encode, memory, single_faults

pymatching, sinter = pytest.importorskip("pymatching"), pytest.importorskip("sinter")


@pytest.mark.parametrize(
    ("code", "plus", "checks", "device"),
    [
        *(("surface(3)", plus, checks, "complete(12)") for plus in (False, True) for checks in range(4)),
        *(("shor", False, checks, "complete(12)") for checks in range(4)),
        ("shor", True, 0, "complete(12)"),
        ("shor", True, 2, "complete(14)"),
        # Here an ancilla that read 1 upsets later checks. Not every circuit on this grid suits matching.
        *(("surface(3)", plus, 2, "grid(4, 4)") for plus in (False, True)),
    ],
)
def test_matching_corrects_every_single_fault(code, plus, checks, device):
    program = encode(code, memory(plus), device, checks)
    noisy = program.to_stim()
    assert noisy.num_detectors == len(program.to_dict()["syndrome"])
    matching = pymatching.Matching.from_detector_error_model(
        noisy.detector_error_model(decompose_errors=True)
    )
    for detectors, observables in single_faults(noisy):
        syndrome = np.isin(range(noisy.num_detectors), list(detectors))
        assert set(np.flatnonzero(matching.decode(syndrome))) == observables


@pytest.mark.parametrize("code", ["surface(3)", "steane"])
def test_sinter_decodes_it_as_it_is(code):
    noisy = encode(code, memory(False), "complete(12)", 1).to_stim()
    events, flips = noisy.compile_detector_sampler(seed=1).sample(50_000, separate_observables=True)
    model = noisy.detector_error_model(decompose_errors=True, ignore_decomposition_failures=code == "steane")
    predicted = sinter.predict_observables(dem=model, dets=events, decoder="pymatching")
    assert (predicted != flips).sum() < flips.sum() / (10 if code == "surface(3)" else 1.5)


def test_pymatching_takes_a_code_that_does_not_suit_it():
    program = encode("steane", memory(False), "complete(10)", 3)  # whose sparsest basis does not decompose
    assert pymatching.Matching.from_stim_circuit(program.to_stim()).num_detectors
