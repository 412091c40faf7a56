"""The seam between a problem and the objectives: real Pauli coordinates, from any builder."""

from ...model.problem import Problem
from ..accessible.space import AccessibleSpace
from .base import Answer, Coordinates, Detail, Encoding
from .block import Block, Point
from .classes import ClassEncoding
from .isometry import DenseEncoding
from .product import ProductEncoding, target_sum

__all__ = [
    "Answer",
    "Block",
    "ClassEncoding",
    "Coordinates",
    "DenseEncoding",
    "Detail",
    "Encoding",
    "Point",
    "ProductEncoding",
    "encoding_of",
]


def encoding_of(problem: Problem, space: AccessibleSpace | None = None) -> Encoding:
    if (target := target_sum(problem)) is not None:
        return ProductEncoding(problem, target, space)
    return (ClassEncoding if problem.code.is_stabilizer else DenseEncoding)(problem, space)
