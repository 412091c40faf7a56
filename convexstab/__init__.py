"""Find the encoded Hamiltonian that a quantum device can run."""

from typing import TYPE_CHECKING, Any

from . import startup  # noqa: F401
from .api.circuit import circuit
from .api.encode import encode
from .api.hamiltonians import formulate, random_equivalent, score, solve, verify
from .api.place import place
from .api.sweep import sweep
from .comparison.compare import compare
from .convex.objectives import register_objective
from .convex.solvers import register_solver
from .errors import InputError, import_extra
from .model.code import Code
from .model.cost import Cost
from .model.device import Device
from .model.noise import Noise
from .model.problem import Problem, load
from .model.target import Target
from .programs.program import Program
from .results.reach import algebra
from .results.result import Result
from .version import __version__

if TYPE_CHECKING:
    from .primitives.estimator import EncodedEstimator
    from .primitives.sampler import EncodedSampler

_PRIMITIVES = {"EncodedEstimator": "estimator", "EncodedSampler": "sampler"}

__all__ = [
    "Code",
    "Cost",
    "Device",
    "EncodedEstimator",
    "EncodedSampler",
    "InputError",
    "Noise",
    "Problem",
    "Program",
    "Result",
    "Target",
    "__version__",
    "algebra",
    "circuit",
    "compare",
    "encode",
    "formulate",
    "load",
    "place",
    "random_equivalent",
    "register_objective",
    "register_solver",
    "score",
    "solve",
    "sweep",
    "verify",
]


def __getattr__(name: str) -> Any:
    """The primitives subclass Qiskit's, and so load it. Without it they fail when used, not in `import *`."""
    if name not in _PRIMITIVES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        import_extra("qiskit", "qiskit", name)
    except InputError:
        return lambda *_, **__: import_extra("qiskit", "qiskit", name)
    return getattr(import_extra(f"{__name__}.primitives.{_PRIMITIVES[name]}", "qiskit", name), name)
