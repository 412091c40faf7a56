"""`verify`: recheck a saved result from its terms, believing none of its figures."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .. import limits
from ..convex.constraints.given import Stated
from ..convex.coordinates import Answer, Point, ProductEncoding, encoding_of
from ..convex.evaluator import Evaluation, evaluate
from ..convex.job import Job, resolve_lam
from ..convex.objectives import OBJECTIVES
from ..convex.outcome import Outcome
from ..convex.proof import GAP, meets, relative_gap
from ..convex.running import run_job
from ..convex.status import floor_of
from ..errors import InputError, at, quoted
from ..model.cost import direction
from ..model.problem import Problem, hardware_of, with_device
from ..model.values import distinct_qubits
from ..pauli.expression import parse_sum
from ..pauli.strings import Terms, combine, norm, width
from ..pauli.text import label, parse_list, parse_terms
from . import certificate
from .diagnosis import correction, derived
from .hints import with_edges
from .result import Result, stored_names, target_figures

_AGREEMENT = 1e-10


@dataclass(frozen=True)
class Verdict:
    """Whether every claim of a result holds, and those that do not."""

    failures: list[str]

    @property
    def valid(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.valid

    def to_dict(self) -> dict[str, Any]:
        return {"valid": self.valid, "failures": list(self.failures)}

    def __str__(self) -> str:
        return "valid" if self.valid else "\n  ".join(["invalid", *self.failures])


class _Refuted(Exception):
    """A claim so wrong that the others cannot be checked."""


def audit(problem: Problem, result: Result, constraints: Stated | None) -> list[str]:
    """The claims that do not hold."""
    failures: list[str] = []
    try:
        _Audit(problem, result, constraints, failures).run()
    except _Refuted as refuted:
        failures.append(str(refuted))
    return failures


class _Audit:
    def __init__(
        self, problem: Problem, result: Result, constraints: Stated | None, failures: list[str]
    ) -> None:
        self.constraints = constraints
        self.claims, self.failures = result.to_dict(), failures
        self.stored = stored_names(result)
        objective, placed = OBJECTIVES.get(self.claims["objective"]), self._as_placed(problem)
        self.problem = objective.posed(placed) if objective else placed
        self.encoding = encoding_of(self.problem)
        self.scale = self.encoding.unit

    def _as_placed(self, problem: Problem) -> Problem:
        layout = self.claims["layout"]
        if layout in (None, problem.layout):
            return problem
        if self.claims["proven_optimal"] is None:
            raise _Refuted("layout: the problem has another")
        try:
            return with_device(problem, layout=distinct_qubits(layout))
        except InputError as error:
            raise _Refuted(str(error)) from None

    def terms(self, field: str, labelled: Mapping[str, float] | None) -> Terms:
        with at(field):
            terms = parse_terms(labelled or {})
        if width(terms) > self.problem.qubits or terms.get(0):
            raise _Refuted(f"{field}: holds the identity, or a qubit that the device does not have")
        if max(map(abs, terms.values()), default=0) > 1e20 * limits.COEFFICIENT:
            raise _Refuted(f"{field}: holds a coefficient that is out of range")
        return {p: value for p, value in terms.items() if value}

    def figure(self, field: str, claimed: float | None, actual: float | None, unit: float) -> None:
        if actual is not None:
            actual = min(actual, sys.float_info.max)
        if claimed is None or actual is None:
            agrees = claimed is actual
        else:
            agrees = math.isclose(claimed, actual, rel_tol=100 * _AGREEMENT, abs_tol=_AGREEMENT * unit)
        if not agrees:
            self.failures.append(f"{field}: stored {claimed}, recomputed {actual}")

    def missed(self, native: Terms) -> None:
        claimed, encoding = self.claims["missed"], self.encoding
        if (
            isinstance(encoding, ProductEncoding)
            and encoding.code.blocks[1:]
            and any(n[:3] in ("Re[", "Im[") for n in claimed)
        ):
            encoding = encoding.dense  # releases named entries of the whole matrix
        self.listing("missed", claimed, encoding.missed(native))

    def scalar(self, field: str, actual: float | None, unit: float | None = None) -> None:
        if field in self.stored:
            self.figure(field, self.claims[field], actual, self.scale if unit is None else unit)

    def listing(
        self, field: str, claimed: Mapping[Any, float], actual: Mapping[Any, float], unit: float = 0.0
    ) -> None:
        for key, gap in combine((1, claimed), (-1, actual)).items():
            if abs(gap) > _AGREEMENT * (unit or self.scale):
                name = label(key) if isinstance(key, int) else key
                self.failures.append(
                    f"{field}: {name} is {claimed.get(key, 0)}, recomputed {actual.get(key, 0)}"
                )
                return

    def run(self) -> None:
        claims = self.claims
        self.check_problem()
        if claims["objective"] not in OBJECTIVES:
            raise _Refuted(
                f"objective: {claims['objective'][:60]!r} is not registered here, so it cannot be checked"
            )
        objective = OBJECTIVES[claims["objective"]]
        if claims["constrained"] and self.constraints is None:
            raise _Refuted("constrained: it was solved under constraints; give `verify` the same ones")
        whole = claims["hamiltonian"] is not None
        field = "hamiltonian" if whole else "native" if claims["explicit"] is None else "explicit"
        if whole and claims["explicit"] is not None:
            self.failures.append("explicit: it goes only with a null hamiltonian")
        terms = self.terms(field, claims[field])
        is_plain = objective.built_in and self.constraints is None
        extra = terms if not whole else () if is_plain else [p for p in terms if self.encoding.space.holds(p)]
        job = Job(self.encoding, objective, self.constraints, extra, coarse=True)
        lam = resolve_lam(
            self.problem, claims["lam"] if "lam" in self.stored else self.problem.options.get("lam")
        )
        if claims["naive_residual"] is not None:
            self.scalar("naive_residual", job.coordinates.naive_residual)
        if claims[field] is None:
            self.check_no_answer(job, lam)
        else:
            answer = Answer(terms) if whole else job.coordinates.completion(terms)
            answer.time = max(claims["objective_value"] or 0.0, 0.0) if objective.timed else 1.0
            self.check_answer(job, answer, lam)
        self.check_conflict(job, lam)
        gap = relative_gap(claims["objective_value"], claims["bound"])
        self.scalar("gap", 0.0 if gap and claims["status"] == "optimal" else gap, 1.0)
        self.check_advice()

    def check_problem(self) -> None:
        problem, code = self.problem, self.claims["code"]
        if self.claims["closure"] not in (None, problem.device.closure):
            self.failures.append(f"closure: the problem's is {problem.device.closure}")
        if self.claims["qubits"] not in (None, problem.qubits):
            self.failures.append(f"qubits: the device has {problem.qubits}")
        for field, actual in target_figures(problem).items():
            if self.claims[field] is not None:
                self.scalar(field, actual)
        stated = problem.code.to_dict() if problem.code.is_stabilizer else {}
        for side, strings in (code or {}).items():
            with at(f"code: {side[:20]}"):
                if (
                    strings != stated.get(side)
                    and parse_list(strings)[0] != parse_list(stated.get(side, ()))[0]
                ):
                    self.failures.append(f"code: {side[:20]} is not the problem's")

    def check_no_answer(self, job: Job, lam: float) -> None:
        claims = self.claims
        figures = (
            "residual",
            "logical_error",
            "objective_value",
            "phase",
            "leakage",
            "native",
            "correction",
            "error_bounds",
            "controls",
            "settings",
            "energy_gap",
            "shadow_prices",
        )
        given = [key for key in figures if claims[key] is not None]
        if given or claims["accessible"] or claims["status"] == "optimal":
            self.failures.append(f"{[*given, 'status'][0]}: there are no terms to bear it out")
        if claims["status"] != "infeasible":
            return self.check_bound(job, None, lam)
        if run_job(job, lam=lam, quick=True).status != "infeasible":
            self.failures.append("status: the problem is feasible")
        self.scalar("bound", None)
        if claims["missed"] is not None:
            coordinates, points, _ = certificate.nearest(self.encoding)
            self.missed(certificate.native_terms(coordinates, points))

    def check_answer(self, job: Job, answer: Answer, lam: float) -> None:
        claims = self.claims
        if claims["controls"] is not None:
            answer.controls = self.controls(claims["controls"])
        scored = evaluate(self.encoding, answer)
        if not scored.equivalent:
            self.failures.append(f"hamiltonian: its logical action is off by {scored.defect:.3g}")
        if claims["status"] == "infeasible":
            self.failures.append("status: an infeasible result has no terms")
        if claims["accessible"] != scored.accessible:
            self.failures.append(f"accessible: stored {claims['accessible']}, recomputed {scored.accessible}")
        self.listing("native", self.terms("native", claims["native"]), scored.native)
        self.scalar("residual", scored.residual)
        self.scalar("logical_error", scored.logical_error)
        self.scalar("phase", scored.phase)
        if claims["leakage"] is not None:
            self.scalar("leakage", scored.leakage)
        self.check_derived(scored)
        if "settings" in self.stored:
            settings = scored.settings
            if (settings is None) != (claims["settings"] is None):
                self.failures.append("settings: they go with an answer under span, and with no other")
            self.listing("settings", claims["settings"] or {}, settings or {}, norm(settings or {}))
        if claims["energy_gap"] is not None:
            self.scalar("energy_gap", scored.energy_gap, 100 * (norm(answer.terms) or self.scale))
        if not job.is_plain:
            self.check_columns(job, answer)
        value, unit = job.value_of(scored, lam), job.unit(lam)
        if math.isinf(value) and claims["objective_value"] is not None:
            raise _Refuted(
                "hamiltonian: it breaks a constraint of the objective, a limit, or one that was given"
            )
        precision = min(unit, abs(value)) or unit * 1e-6
        self.scalar(
            "objective_value",
            value if math.isfinite(value) else None,
            precision if job.is_plain else 1e4 * unit,
        )
        self.check_bound(job, value, lam)

    def controls(self, claimed: Mapping[str, float]) -> list[tuple[Terms, float]]:
        with at("controls"):
            controls = [(parse_sum(text).terms, value) for text, value in claimed.items()]
        tied = {(direction(g), g[min(g)]) for tie in self.encoding.space.ties for g in tie.generators}
        if any(not terms or (direction(terms), terms[min(terms)]) not in tied for terms, _ in controls):
            raise _Refuted("controls: one is not a tied generator of the device")
        return controls

    def check_derived(self, scored: Evaluation) -> None:
        claims, actual = self.claims, derived(scored)
        controlled = self.encoding.region.controlled(scored.native, scored.answer.time)
        tied = {p: value for p, value in controlled.items() if p in self.encoding.space.tie_of}
        if (
            claims["controls"] is not None
            and norm(combine((-1, tied), *((c, g) for g, c in scored.answer.controls or ())))
            > scored.tolerance
        ):
            self.failures.append("controls: they do not add up to the tied terms of native")
        if claims["correction"] is not None:
            self.check_correction(claims["correction"], correction(scored) or {})
        if claims["missed"] is not None and claims["missed"] != actual["missed"]:
            self.missed(scored.native)
        if bounds := claims["error_bounds"]:
            for name in ("paper", "code"):
                if name in bounds:
                    self.figure(
                        f"error_bounds: {name}", bounds[name], actual["error_bounds"][name], self.scale
                    )
            if bounds.get("code_is_tight") and not actual["error_bounds"]["code_is_tight"]:
                self.failures.append("error_bounds: code is only a bound")

    def check_correction(self, claimed: Mapping[str, float], actual: Mapping[str, float]) -> None:
        """Parsing long strings costs far more than spelling them, so only those that differ are parsed."""
        same = {name for name, value in claimed.items() if actual.get(name) == value}
        self.listing(
            "correction",
            self.terms("correction", {name: v for name, v in claimed.items() if name not in same}),
            parse_terms({name: v for name, v in actual.items() if name not in same}),
        )

    def check_columns(self, job: Job, answer: Answer) -> None:
        """A user's code sees the job's columns and their rest, so the answer must be no more than those."""
        coordinates = job.coordinates
        points = [
            Point(b.values(answer.terms), coordinates.rest_of(b, answer) * (b.room > 0))
            for b in coordinates.blocks
        ]
        seen = coordinates.answer(points)
        if answer.is_listed and norm(combine((1, seen.terms), (-1, answer.terms))) > GAP * self.scale:
            self.failures.append("hamiltonian: it has terms that the objective's model has no column for")

    def check_bound(self, job: Job, value: float | None, lam: float) -> None:
        claims = self.claims
        optimal, claimed = claims["status"] == "optimal" and value is not None, claims["bound"]
        if not optimal and claimed is None:
            return
        proof = run_job(job, lam=lam, quick=True)
        sense = 1.0 if job.closed_form else math.copysign(1, job.compiled(lam).unit)
        bound, floor = -math.inf if proof.bound is None else sense * proof.bound, floor_of(job) * proof.unit
        if optimal and value is not None and not meets(sense * value, bound, floor):
            self.failures.append(
                f"status: the value {value:.9g} is not proved optimal; the bound is {proof.bound}"
            )
        if claimed is not None and proof.status != "infeasible":
            is_tight = meets(bound, sense * claimed, floor)
            if not meets(sense * claimed, bound, floor) or (optimal and not is_tight):
                self.failures.append(f"bound: stored {claimed}, recomputed {proof.bound}")
        if claims["shadow_prices"] is not None and proof.value is not None:
            self.check_shadow_prices(job, proof, sense * proof.value, lam)

    def check_shadow_prices(self, job: Job, proof: Outcome, best: float, lam: float) -> None:
        """Multipliers need not be unique: any price between the value's slopes on either side is right."""
        claimed, actual = self.claims["shadow_prices"], proof.shadow_prices or {}
        time = proof.scored.answer.time if proof.scored else 1.0
        for key in claimed.keys() | actual.keys():
            price, step = claimed.get(key, 0.0), 1e-2 * self.encoding.region.size
            if not math.isclose(price, actual.get(key, 0.0), rel_tol=1e-5):
                moved = [(amount, job.compiled(lam).widened(key, amount, time)) for amount in (step, -step)]
                slack = 1e-5 * abs(price) * step + 1e-8 * proof.unit
                if (
                    price < 0
                    or moved[0][1] is None
                    or any(v is not None and v < best - price * a - slack for a, v in moved)
                ):
                    self.failures.append(
                        f"shadow_prices: {quoted(key)} is {price}, recomputed {actual.get(key, 0)}"
                    )

    def check_conflict(self, job: Job, lam: float) -> None:
        claimed, has_limits = self.claims["conflict"], hardware_of(self.problem).has_limits
        if claimed is not None and (
            not has_limits or set(job.compiled(lam).conflict(claimed) or ()) != set(claimed)
        ):
            self.failures.append("conflict: these limits can hold together, or one of them can be left out")

    def check_advice(self) -> None:
        if proof := self.claims["certificate"]:
            self.terms("certificate", proof.get("witness") or proof.get("nearest"))
            proved = certificate.certified_residual(self.encoding, proof)
            if not proved or not math.isclose(
                proved, proof["least_residual"], rel_tol=1e-6, abs_tol=1e-11 * self.scale
            ):
                self.failures.append(
                    f"certificate: it proves a residual of {proved:.9g}, not {proof['least_residual']}"
                )
        if edges := self.claims["added_edges"]:
            fit = all(
                len(set(edge)) == len(edge) == 2 and 0 <= min(edge) <= max(edge) < self.problem.qubits
                for edge in edges
            )
            if not (
                fit
                and certificate.is_reachable(
                    encoding_of(with_edges(self.problem, [(a, b) for a, b in edges]))
                )
            ):
                self.failures.append("added_edges: they do not make the target accessible")
