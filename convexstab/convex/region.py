"""`Region`: the set D of all that a device can run, drift + Σ c·g within its limits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..model.cost import direction
from ..model.hardware import Control, Hardware
from ..pauli.strings import Pauli, Terms, combine, norm, support, union
from ..pauli.text import labelled, sum_label
from .accessible.space import AccessibleSpace

Controls = list[tuple[Terms, float]]
_ROUNDING = 1e-12


class LimitRows(NamedTuple):
    """low ≤ matrix @ coefficients ≤ high: a row for each limited setting, then those of `per_qubit`."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    low: np.ndarray
    high: np.ndarray
    keys: list[str]  # of `limits`, as written
    subjects: list[Terms | int]  # a generator as written, or a qubit

    def name(self, row: int) -> str:
        subject = self.subjects[row]
        return f"per_qubit {subject}" if isinstance(subject, int) else sum_label(subject)

    def matrix(self, size: int) -> Any:
        from scipy import sparse

        return sparse.csr_array((self.values, (self.rows, self.columns)), (len(self.low), size))


class Split(NamedTuple):
    """H as the nearest point of the region, and what is left."""

    native: Terms
    lacking: Terms
    controls: Controls  # under `span`, the coefficients of the tied generators
    clipped: bool  # a limit made a difference


class Region:
    """Generators here are the space's, in which a single string has the coefficient one."""

    def __init__(self, hardware: Hardware, space: AccessibleSpace) -> None:
        self.hardware, self.space, self.drift = hardware, space, hardware.drift

    def control(self, generator: Terms) -> Control:
        """The generator as the device writes it, and its limit."""
        written = self.hardware.controls.get(direction(generator), Control(generator, None))
        return written if len(generator) == 1 else Control(generator, written.limit)

    def factor(self, generator: Terms) -> float:
        """The setting that makes a coefficient of one."""
        return 1 / self.control(generator).terms[min(generator)] if len(generator) == 1 else 1.0

    def limit_rows(self, generators: Sequence[Terms]) -> LimitRows:
        entries: list[tuple[int, int, float]] = []
        ranges: list[Any] = []
        subjects: list[Terms] = []
        at_qubit: dict[int, list[tuple[int, float]]] = {}
        for column, generator in enumerate(generators if self.hardware.has_limits else ()):
            written, limit = self.control(generator)
            if limit:
                entries.append((len(ranges), column, self.factor(generator)))
                ranges.append(limit)
                subjects.append(written)
            if self.hardware.per_qubit and len(qubits := support(union(generator))) == 2:
                for qubit in qubits:
                    at_qubit.setdefault(qubit, []).append((column, self.factor(generator)))
        for _, meeting in sorted(at_qubit.items()):
            entries += ((len(ranges), *pair) for pair in meeting)
            ranges.append(self.hardware.per_qubit)
        rows, columns, values = np.array(entries).reshape(-1, 3).T
        low, high = np.array([limit[:2] for limit in ranges]).reshape(-1, 2).T
        keys = [limit.key for limit in ranges]
        return LimitRows(
            rows.astype(int), columns.astype(int), values, low, high, keys, [*subjects, *sorted(at_qubit)]
        )

    @cached_property
    def engaged(self) -> list[Terms]:
        """Generators that any target may need: those forced from zero, or linked by `per_qubit`."""
        if not self.hardware.has_limits:
            return []
        table = self.limit_rows(generators := self.space.generators)
        marked = (table.low > 0) | (table.high < 0) | [isinstance(subject, int) for subject in table.subjects]
        return [generators[column] for column in np.unique(table.columns[marked[table.rows]])]

    @cached_property
    def strings(self) -> list[Pauli]:
        """Those that need a column whatever the target."""
        return [*self.drift, *(p for generator in self.engaged for p in generator)]

    @cached_property
    def size(self) -> float:
        """A typical coefficient, for where the target gives none."""
        ends = [end for control in self.hardware.controls.values() for end in (control.limit or ())[:2]]
        sizes = [abs(value) for value in (*ends, *self.drift.values()) if 0 < abs(value) < math.inf]
        return float(np.median(sizes)) if sizes else 1.0

    def controlled(self, terms: Mapping[Pauli, float], time: float) -> Mapping[Pauli, float]:
        """The terms less the drift."""
        if not self.drift:
            return terms
        rest = combine((1, terms), (-time, self.drift))
        return {p: value for p, value in rest.items() if abs(value) > _ROUNDING * abs(terms.get(p, 0.0))}

    def split(
        self, terms: Mapping[Pauli, float], controls: Controls | None = None, time: float = 1.0
    ) -> Split:
        """The nearest point of time·D. Where generators are dependent, `controls` chooses among them."""
        inside, lacking = self.space.split(self.controlled(terms, time))
        tied = {p: value for p, value in inside.items() if p in self.space.tie_of}
        if controls is None or norm(combine((-1, tied), *((c, g) for g, c in controls))) > 1e-9 * norm(
            inside or {0: 1}
        ):
            controls = self.space.controls(tied)
        clipped = False
        if self.hardware.has_limits:
            generators, coefficients = self._coefficients(inside, controls)
            table = self.limit_rows(generators)
            sums, sizes = (
                np.bincount(table.rows, f(table.values * coefficients[table.columns]))
                for f in (np.real, np.abs)
            )
            low, high = _times(time, table.low), _times(time, table.high)
            if clipped := bool((np.abs(sums - np.clip(sums, low, high)) > _ROUNDING * sizes).any()):
                coefficients = _nearest(generators, inside, table._replace(low=low, high=high))
                pairs = [pair for pair in zip(generators, coefficients.tolist()) if pair[1]]
                controls = [
                    (generator, value) for generator, value in pairs if min(generator) in self.space.tie_of
                ]
                nearest = combine(*((value, generator) for generator, value in pairs))
                beyond = combine((1, inside), (-1, nearest))
                beyond = {
                    p: v for p, v in beyond.items() if abs(v) > 10 * _ROUNDING * abs(nearest.get(p, 0.0))
                }
                inside, lacking = nearest, combine((1, lacking), (1, beyond))
        if self.drift or clipped:
            native = combine((1, inside), (time, self.drift))
            inside = {p: v for p, v in native.items() if abs(v) > _ROUNDING * abs(inside.get(p, 0.0))}
            inside = inside if lacking else dict(terms)
        return Split(inside, lacking, controls, clipped)

    def _coefficients(self, inside: Terms, controls: Controls) -> tuple[list[Terms], np.ndarray]:
        """The generators that are in use, tied to those, or engaged, with their coefficients."""
        tie_of = self.space.tie_of
        strings = dict.fromkeys(
            [*inside, *(p for g in (*self.engaged, *(g for g, _ in controls)) for p in g)]
        )
        singles = [p for p in strings if p not in tie_of]
        sums = [g for tie in dict.fromkeys(tie_of[p] for p in strings if p in tie_of) for g in tie.generators]
        given = {frozenset(generator.items()): value for generator, value in controls}
        values = [inside.get(p, 0.0) for p in singles] + [given.get(frozenset(g.items()), 0.0) for g in sums]
        return [{p: 1.0} for p in singles] + sums, np.array(values)

    def settings(self, native: Terms, controls: Controls, time: float) -> dict[str, float]:
        """Each setting that is not zero, under `span`, by the generator as written."""
        singles = {p: v for p, v in self.controlled(native, time).items() if p in self.space.singles}
        odd = {p for terms, _ in self.hardware.generators if len(terms) == 1 for p in terms if terms[p] != 1}
        others = [({p: 1.0}, singles.pop(p)) for p in list(singles) if p in odd] + controls
        named = {sum_label(self.control(g).terms): value * self.factor(g) for g, value in others}
        return {name: value / time for name, value in (labelled(singles) | named).items()}


def _times(time: float, ends: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(ends), 1, time) * ends


def _nearest(generators: Sequence[Terms], terms: Terms, table: LimitRows) -> np.ndarray:
    """The coefficients within the limits whose sum is nearest to the terms."""
    from scipy import sparse

    from .standard.continuous import optimise
    from .standard.form import Form
    from .standard.presolve import presolve

    row_of = {p: row for row, p in enumerate(dict.fromkeys(p for generator in generators for p in generator))}
    rows, columns, values = zip(*((row_of[p], j, v) for j, g in enumerate(generators) for p, v in g.items()))
    target, lengths = np.array([terms.get(p, 0.0) for p in row_of]), np.array([*map(norm, generators)])
    size = float(np.abs(np.append(target, np.clip(0, table.low, table.high))).max() or 1)
    sums = sparse.csr_array((values, (rows, columns))) / lengths
    form = Form.of(
        sparse.block_array(
            [[sums, sparse.eye_array(len(target))], [table.matrix(len(lengths)) / lengths, None]]
        ),
        np.append(target, table.low) / size,
        np.append(target, table.high) / size,
        quadratic=np.repeat([0.0, 1.0], [len(lengths), len(target)]),
    )
    reduction = presolve(form)
    return reduction.lift(optimise(reduction.form).solution.x)[: len(lengths)] * size / lengths
