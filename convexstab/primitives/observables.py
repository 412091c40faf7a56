"""A pub's observables as rows of coefficients, and the shots that each group of terms needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import limits
from ..pauli.strings import Pauli, Terms, X, Y, Z, single
from .grouping import Group

# Each of Qiskit's letters and projectors as a multiple of I and a multiple of a Pauli.
_LETTERS = {"X": (0.0, X, 1.0), "Y": (0.0, Y, 1.0), "Z": (0.0, Z, 1.0)}
_LETTERS |= {
    name: (0.5, letter, sign / 2)
    for letter, names in ((X, "+-"), (Y, "rl"), (Z, "01"))
    for name, sign in zip(names, (1, -1))
}


def _terms(observable: Mapping[str, float]) -> Terms:
    total: Terms = {}
    for label, coefficient in observable.items():
        terms = {0: float(coefficient)}
        for qubit, name in enumerate(reversed(label)):
            if name != "I":
                plain, letter, factor = _LETTERS[name]
                turned = {p | single(letter, qubit): factor * value for p, value in terms.items()}
                terms = turned | ({p: plain * value for p, value in terms.items()} if plain else {})
                limits.require(len(terms), limits.TERMS, "terms in a projector", "use the sampler's counts")
        for p, value in terms.items():
            total[p] = total.get(p, 0.0) + value
    return total


@dataclass
class Observables:
    """Those of one pub, flattened. `pairs` has the set of parameters and the observable of each value."""

    terms: list[Terms]
    pairs: np.ndarray

    @classmethod
    def of(cls, pub: Any) -> Observables:
        arrays = pub.parameter_values, pub.observables
        indices = np.broadcast_arrays(*(np.arange(array.size).reshape(array.shape) for array in arrays))
        return cls(list(map(_terms, np.asarray(pub.observables).ravel())), np.reshape(indices, (2, pub.size)))

    @cached_property
    def weights(self) -> dict[Pauli, float]:
        """The largest size of each string's coefficient."""
        weights: dict[Pauli, float] = {}
        for terms in self.terms:
            weights |= {p: max(abs(value), weights.get(p, 0.0)) for p, value in terms.items() if p and value}
        return weights

    def coefficients(self, group: Group) -> np.ndarray:
        return np.array([[terms.get(p, 0.0) for p in group.strings] for terms in self.terms])

    def needs(self, groups: Sequence[Group], precision: float) -> np.ndarray:
        """The kept shots that each group needs for each observable, whatever the state.

        A group's value in one shot is within w, the sum of its coefficients' sizes. The variance of the whole
        is then at most Σ w²/n, which for a given Σ n is least with n in proportion to w.
        """
        sizes = np.reshape(
            [np.abs(self.coefficients(group)).sum(axis=1) for group in groups], (len(groups), len(self.terms))
        )
        return sizes * sizes.sum(axis=0) / precision**2

    def usual_variance(self, groups: Sequence[Group], shots: np.ndarray) -> float:
        """The largest of the observables', in a state where the terms are near 0 and uncorrelated."""
        squares = np.array([np.square(self.coefficients(group)).sum(axis=1) for group in groups])
        return float((squares / shots[:, None]).sum(axis=0).max())
