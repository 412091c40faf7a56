"""Named codes, and answers too large for matrices, checked through Stim alone."""

import json

import pytest
import stim
from cases import FIVE, OBJECTIVES, PROBLEMS, STEANE, line, problem

import convexstab as cs

FULL_CONTROL = {"couplings": ["ZZ"], "fields": ["X", "Z"]}


def logical_action(result):
    """Decode each native term with a tableau: it must be ± a logical string on stabilizers at +1."""
    code = {side: [stim.PauliString(s) for s in strings] for side, strings in result.code.items()}
    n, k = len(code["logical_x"][0]), len(code["logical_x"])
    simulator = stim.TableauSimulator()
    simulator.set_state_from_stabilizers(code["stabilizers"] + code["logical_z"])
    action = {}
    for name, value in result.native.items():
        p = stim.PauliString(name.replace(" ", "*")) * stim.PauliString(n)
        assert all(p.commutes(s) for s in code["stabilizers"])
        letters = []
        for i, x, z in zip(range(k), code["logical_x"], code["logical_z"]):
            has_x, has_z = not p.commutes(z), not p.commutes(x)
            letters += [f"{'IXZY'[has_x + 2 * has_z]}{i}"] * (has_x or has_z)
            p *= (1j * x * z) if has_x and has_z else x if has_x else z if has_z else stim.PauliString(n)
        key = " ".join(letters)
        action[key] = action.get(key, 0) + value * simulator.peek_observable_expectation(p)
    return action


def ising(n):
    terms = {f"Z{i} Z{i + 1}": 1.0 for i in range(n - 3)} | {f"X{i}": -0.7 for i in range(n - 2)}
    return terms, line(n - 2) + [[i, n - 2] for i in range(n - 2)]


@pytest.mark.parametrize(
    ("name", "n", "k", "distance"),
    [
        ("repetition(5)", 5, 1, 1),
        ("[[4,2,2]]", 4, 2, 2),
        ("[[5, 1, 3]]", 5, 1, 3),
        ("Steane", 7, 1, 3),
        ("shor", 9, 1, 3),
        ("[[8,3,2]]", 8, 3, 2),
        ("[[15,1,3]]", 15, 1, 3),
        ("iceberg(10)", 10, 8, 2),
        ("surface(4)", 16, 1, 4),
        ("rotated surface(7)", 49, 1, 7),
        ("toric(4)", 32, 2, 4),
        ("bivariate_bicycle(15, 3, x^9 + y + y^2, 1 + x^2 + x^7)", 90, 8, 10),
        ("[[72,12,6]]", 72, 12, 6),
        ("gross", 144, 12, 12),
    ],
)
def test_named_codes_have_their_published_parameters(name, n, k, distance):
    code = cs.Code.from_name(name)
    assert (code.qubits, code.dimension) == (n, 2**k)
    target = {f"{letter}{i}": 1.0 + i for i in range(k) for letter in "XZ"}
    result = cs.solve(problem(code, target, name="line", **FULL_CONTROL), "exact")
    assert logical_action(result) == pytest.approx(target)
    assert min(len(term.split()) for term in result.native) == distance


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_gross_code_on_modules(objective):
    loaded = cs.load(PROBLEMS / "gross_modules.toml")
    result = cs.solve(loaded, objective)
    assert result.status == ("limit" if objective == "weighted" else "optimal")
    assert (result.accessible, result.heuristic) == (True, True)
    assert logical_action(result) == pytest.approx({"Z0 Z1": 0.5, "X0": 0.25, "X1": -0.25})
    assert cs.verify(loaded, result).failures == []
    assert cs.algebra(loaded).reachable_dimension == 4**12 - 1


def test_unlinked_modules_reach_what_linear_algebra_over_gf2_allows():
    target = {f"{letter}{i}": 1.0 for i in range(12) for letter in "XZ"}
    split = problem("gross", target, name="modules(2, line(72), inf)", **FULL_CONTROL)
    result = cs.solve(split)
    reached = logical_action(result)
    assert all(len({int(factor[1:]) // 72 for factor in name.split()}) == 1 for name in result.native)
    assert reached | result.missed == pytest.approx(target)

    def rank(rows):
        basis = []
        for row in rows:
            for other in basis:
                row = min(row, row ^ other)
            basis += [row] * bool(row)
        return len(basis)

    def outside(text, half):
        return int(text[1:][72 * (1 - half) :][:72].translate(str.maketrans("IXZY", "0123")), 4)

    for name in target:
        logical = result.code[f"logical_{name[0].lower()}"][int(name[1:])]
        checks = [[outside(s, half) for s in result.code["stabilizers"]] for half in (0, 1)]
        cleanable = any(
            rank(rows) == rank([*rows, outside(logical, half)]) for half, rows in enumerate(checks)
        )
        assert cleanable == (name in reached)
    assert result.residual**2 == pytest.approx(len(result.missed))
    assert len(result.added_edges) == 1
    assert cs.verify(split, result).failures == []


@pytest.mark.parametrize("closure", ["span", "lie"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_an_ising_chain_on_a_large_iceberg_code(objective, closure):
    target, edges = ising(202)
    result = cs.solve(problem("iceberg(202)", target, edges=edges, closure=closure), objective)
    assert (result.status, result.accessible) == ("optimal", True)
    assert logical_action(result) == pytest.approx(target)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_two_to_the_number_of_checks_does_not_overflow(objective):
    device = {"name": "line", "couplings": ["XX + YY"], "generators": ["Z0 + Z1"], "closure": "span"}
    reached = problem("repetition(2500)", "Z0", **device)
    assert cs.solve(reached, objective).native == pytest.approx({"Z0": 0.5, "Z1": 0.5})
    missed = problem("repetition(2500)", "Z0 + 2 X0", cost={"default": 3}, **device)
    record = json.loads(cs.solve(missed, objective).to_json())
    assert record["hamiltonian"] is None
    assert record["certificate"]["least_residual"] == pytest.approx(2)
    assert cs.verify(missed, record).failures == []


@pytest.mark.parametrize("code", [FIVE, STEANE, "surface(5)"])
def test_distance_rules_out_the_span(code):
    result = cs.solve(problem(code, "Z0", name="complete", fields=["X", "Y", "Z"], closure="span"), "exact")
    assert (result.status, result.missed) == ("infeasible", {"Z0": 1})
    assert "distance is at least 3" in result.hints[0]
    assert '"lie"' in result.hints[1]


def test_the_missing_edges_are_named():
    target, edges = ising(40)
    result = cs.solve(problem("iceberg(40)", target, edges=edges[1:-1], closure="span"))
    assert result.missed == pytest.approx({"Z0 Z1": 1, "X37": -0.7})
    assert sorted(result.added_edges) == [[0, 1], [37, 38]]


def test_a_time_limit_keeps_the_best_answer_so_far():
    loaded = cs.load(PROBLEMS / "gross_modules.toml")
    result = cs.solve(loaded, time_limit=0)
    assert (result.status, result.accessible) == ("limit", True)
    assert cs.verify(loaded, result).valid


def test_a_dear_link_that_the_closure_slips_past_is_pointed_out():
    result = cs.solve(cs.load(PROBLEMS / "gross_modules.toml"), "exact")
    assert any("dear link" in note for note in result.notes)


def test_long_work_shows_progress_on_standard_error(monkeypatch, capsys):
    monkeypatch.setattr("convexstab.progress._QUIET_SECONDS", 0)
    cs.solve(cs.load(PROBLEMS / "gross_modules.toml"), progress=True)
    captured = capsys.readouterr()
    assert (captured.out, bool(captured.err)) == ("", True)
