"""The two-qubit gates that a circuit can be written in."""

from __future__ import annotations

from typing import NamedTuple

from ..pauli.strings import X, Y, Z


class Entangler(NamedTuple):
    """`turns` π/4 rotations about each two-letter string of `strings`, and then the turns of `after`.

    With no `turns` the gate takes an angle. `after` lists the qubit, the letter and the turns.
    """

    name: str
    strings: tuple[tuple[int, int], ...]
    turns: int | None
    after: tuple[tuple[int, int, int], ...] = ()
    definition: str = ""  # in OpenQASM, whose standard files lack it

    @property
    def continuous(self) -> bool:
        return self.turns is None

    @property
    def swapping(self) -> bool:
        return len(self.strings) > 1


_ALL = (
    Entangler("cz", ((Z, Z),), 1, ((0, Z, -1), (1, Z, -1))),
    Entangler("cx", ((Z, X),), 1, ((0, Z, -1), (1, X, -1))),
    Entangler("ecr", ((Z, X),), 1, ((0, X, 2),), "gate ecr a, b { s a; rx(pi/2) b; cx a, b; x a; }"),
    Entangler("iswap", ((X, X), (Y, Y)), -1, (), "gate iswap a, b { s a; s b; h a; cx a, b; cx b, a; h b; }"),
    Entangler("rzz", ((Z, Z),), None, (), "gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }"),
    Entangler("rxx", ((X, X),), None, (), "gate rxx(theta) a, b { cx a, b; rx(theta) a; cx a, b; }"),
)
ENTANGLERS = {entangler.name: entangler for entangler in _ALL}
