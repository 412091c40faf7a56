"""Find the encoded Hamiltonian that a quantum device can run."""

from . import startup  # noqa: F401
from .api.circuit import circuit
from .api.encode import encode
from .api.hamiltonians import formulate, random_equivalent, score, solve, verify
from .api.place import place
from .api.sweep import sweep
from .comparison.compare import compare
from .convex.objectives import register_objective
from .convex.solvers import register_solver
from .errors import InputError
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

__all__ = [
    "Code",
    "Cost",
    "Device",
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
