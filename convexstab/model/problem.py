"""`Problem`, and the problem file that holds one."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, at, quoted
from ..files import PathLike, write_text
from ..readers import objects
from ..readers.text.decoding import parse_toml, read_text
from ..readers.text.fields import check_format
from . import schema
from .code import Code, form_of
from .cost import Cost
from .device import Device, changed_device, check_device_fits, ideal_device, least_weights, own_noise
from .hardware import Hardware
from .noise import DEFAULT, Noise, detail_of, noise_table, with_weights
from .python_tables import plain_table, table_target
from .tables import build_code, build_device, build_target
from .target import Target, object_target, on_code, target_matrix


@dataclass(frozen=True, eq=False)
class Problem:
    """A code, a logical target and a device, with an optional cost.

    Each part may also be given as a dictionary with the keys of its table in a problem file.
    `noise` replaces the device's own. `options` holds defaults for `solve`, as the `[solve]` table does.
    """

    code: Code
    target: Target
    device: Device
    cost: Cost = field(default_factory=Cost)
    _: KW_ONLY
    noise: Noise | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    name: str | None = None
    description: str | None = None

    def __post_init__(self) -> None:
        # The target may choose the code's size, and the code the device's.
        for part, kind in (("target", Target), ("code", Code), ("device", Device), ("cost", Cost)):
            if not isinstance(value := getattr(self, part), kind):
                with at(part):
                    object.__setattr__(self, part, _coerce(part, value, self))
        if self.noise is not None and not isinstance(self.noise, Noise):
            with at("noise"):
                object.__setattr__(self, "noise", _coerce("noise", self.noise, self))
        if self.options:
            with at("solve"):
                object.__setattr__(self, "options", schema.validate(schema.SolveTable, self.options).given())
        with at("target"):
            object.__setattr__(self, "target", on_code(self.target, self.code))
        _check_device(self)
        with at("device: limits"):
            self._hardware.check_limits()
        with at("cost"):
            self._hardware.check_listed()

    @property
    def qubits(self) -> int:
        """The number of device qubits."""
        return self.device.qubits or self.code.qubits

    @property
    def layout(self) -> list[int]:
        """The device qubit of each code qubit."""
        return self.device.layout or list(range(self.code.qubits))

    @cached_property
    def _hardware(self) -> Hardware:
        return Hardware(self.device, self.cost, self.qubits)

    @cached_property
    def _whole_noise(self) -> Noise:
        noise = self.noise or own_noise(self.device) or DEFAULT
        return noise if detail_of(noise).gates else with_weights(noise, least_weights(self.device))

    def to_dict(self) -> dict[str, Any]:
        """The whole problem as the tables of a problem file that needs no other file."""
        document = {
            "format": schema.FORMAT,
            "name": self.name,
            "description": self.description,
            "code": self.code.to_dict(),
            "target": self.target.to_dict(),
            "device": self.device.to_dict(),
            "cost": self.cost.to_dict(),
            "noise": self.noise and noise_table(self.noise),
            "solve": dict(self.options),
        }
        return {key: value for key, value in document.items() if value}

    def to_toml(self) -> str:
        import tomli_w

        return tomli_w.dumps(self.to_dict())

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a problem file that `load` reads back."""
        write_text(path, self.to_toml(), overwrite)


def _check_device(problem: Problem) -> None:
    try:
        check_device_fits(problem.device, problem.code.qubits)
    except InputError as error:
        hint = getattr(form_of(problem.code), "numbering_hint", "")
        raise InputError(f"device: {error}{hint}") from None


def whole_target(problem: Problem) -> np.ndarray:
    """H_L as a matrix on all the codewords: in a subsystem code, times the identity on the gauge."""
    logical, gauge = target_matrix(problem.target, problem.code.dimension), problem.code.gauge_dimension
    return np.kron(logical, np.eye(gauge)) if gauge > 1 else logical


def hardware_of(problem: Problem) -> Hardware:
    """The problem's generators and weights, which are worked out once."""
    return problem._hardware  # noqa: SLF001


def noise_of(problem: Problem) -> Noise:
    """The noise that was given, or else the device's own, or else the default; with the edges' weights."""
    return problem._whole_noise  # noqa: SLF001


def states_noise(problem: Problem) -> bool:
    """Whether the problem or its device says how it errs."""
    return bool(problem.noise or own_noise(problem.device))


def with_device(problem: Problem, **changes: Any) -> Problem:
    """The problem with some attributes of its device changed."""
    device = changed_device(problem.device, **changes)
    if changes.keys() - {"layout", "closure"}:
        return replace(problem, device=device)
    # Neither alters the hardware, which the copy shares: a search tries thousands of layouts.
    changed = copy.copy(problem)
    object.__setattr__(changed, "device", device)
    _check_device(changed)
    return changed


def ideal(problem: Problem) -> Problem:
    """The problem without limits and drift. Its closure stays."""
    return problem if hardware_of(problem).is_ideal else replace(problem, device=ideal_device(problem.device))


def for_gates(problem: Problem) -> tuple[Problem, list[str]]:
    """The problem as a circuit sees it, and a note on what that leaves aside."""
    if hardware_of(problem).drift:
        raise InputError(
            "device: drift: a circuit's gates assume that nothing else acts while they run; remove drift, "
            "or use `solve`, which takes it into account"
        )
    note = "The device's limits were left aside: the circuit may use any angle, of either sign."
    notes = [note] * hardware_of(problem).has_limits
    if problem.target.projected:
        problem = replace(problem, target=replace(problem.target, projected=False))
        notes.append("`projected` was left aside: no energy gap holds a circuit in the code, so it is exact.")
    notes += filter(None, [detail_of(noise_of(problem)).note])
    return ideal(problem), notes


def _coerce(part: str, value: Any, problem: Problem) -> Any:
    if part == "cost" and value is None:
        return Cost()
    if isinstance(value, str) and part in ("code", "device"):
        value = {"name": value}
    foreign = objects.kind(value)
    if part == "code" and foreign == "qldpc.QuditCode":
        return Code.from_qldpc(value)
    if part == "code" and (
        foreign in (*objects.STRINGS, "qiskit.PauliList") or isinstance(value, list | tuple)
    ):
        return Code.from_stabilizers(value)
    if part == "target" and (target := object_target(value) or table_target(value)):
        return target
    if part == "device" and foreign in objects.GRAPHS:
        return Device.from_backend(value) if foreign in objects.MACHINES else Device.from_graph(value)
    if not isinstance(value, Mapping):
        raise InputError(
            f"{quoted(value)} is not a {part}; give a {part.title()}, or a table as a dictionary"
        )
    value = schema.with_lists(plain_table(value))
    if part == "code":
        return build_code(schema.validate(schema.CodeTable, value), Path(), problem.target)
    if part == "target":
        return build_target(schema.validate(schema.TargetTable, value), Path())
    if part == "device":
        return build_device(schema.validate(schema.DeviceTable, value), Path(), problem.code)
    if part == "noise":
        return Noise(**schema.validate(schema.NoiseTable, value).given())
    return Cost(**schema.validate(schema.CostTable, value).given())


def _lower_keys(table: dict[str, Any], depth: int = 2) -> dict[str, Any]:
    """Tables and keys in any case. Deeper keys are Pauli strings and kets, which stay as they are."""
    lowered = {
        k.lower(): _lower_keys(v, 1) if depth > 1 and isinstance(v, dict) else v for k, v in table.items()
    }
    if len(lowered) < len(table):
        raise InputError("a key is given twice, in different cases; keep one")
    return lowered


def load(path: PathLike) -> Problem:
    """Read a problem file. Paths in it are relative to its folder."""
    with at(path):
        document = _lower_keys(parse_toml(read_text(path)))
        check_format(document.get("format", schema.FORMAT), schema.FORMAT)
        tables, location = schema.validate(schema.ProblemFile, document), Path(path)
        folder = location.parent
        with at("target"):
            target = build_target(tables.target, folder)
        with at("code"):
            code = build_code(tables.code, folder, target)
        with at("device"):
            device = build_device(tables.device, folder, code)
        with at("cost"):
            cost = Cost(**(tables.cost.given() if tables.cost else {}))
        with at("noise"):
            noise = Noise(**tables.noise.given()) if tables.noise else None
        options = tables.solve.given() if tables.solve else {}
        name = tables.name or location.stem
        return Problem(
            code,
            target,
            device,
            cost,
            noise=noise,
            options=options,
            name=name,
            description=tables.description,
        )
