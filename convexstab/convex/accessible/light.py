"""Light strings in a coset: by exhaustion where it is small, else by information sets."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from ... import progress
from ...pauli.gf2 import Coset, Echelon
from ...pauli.strings import X_BITS, Pauli, reading_order, support, union, weight

EXHAUSTIVE = 16
ROUNDS, _PATIENCE, _WORK = 200, 40, 1.5e8
_PAIRED = 160
_QUICK = 8  # a coset of this dimension is listed even when time has run out
_EVEN = np.uint64(0x5555555555555555)
Accept = Callable[[Pauli], bool]


def _regroup(packed: np.ndarray) -> np.ndarray:
    """Turn each two words of interleaved bits into a word of X parts and one of Z parts, or back."""
    low, high, one = packed[..., 0::2], packed[..., 1::2], np.uint64(1)
    moved = (low >> one ^ high) & _EVEN
    return np.stack([low ^ moved << one, high ^ moved], axis=-1).reshape(packed.shape)


def _pack(strings: Sequence[Pauli], words: int) -> np.ndarray:
    data = b"".join(p.to_bytes(8 * words, "little") for p in strings)
    return _regroup(np.frombuffer(data, "<u8").reshape(-1, words))


def _weights(packed: np.ndarray) -> np.ndarray:
    """Weights of strings whose words run along the first axis."""
    return np.bitwise_count(packed[0::2] | packed[1::2]).sum(axis=0, dtype=np.int32)


def _moves(rows: np.ndarray) -> np.ndarray:
    """As columns: nothing, each row, and each pair of the lighter rows."""
    singles = np.ascontiguousarray(rows[np.argsort(_weights(rows.T), kind="stable")].T)
    first, second = np.triu_indices(min(len(rows), _PAIRED), 1)
    pairs = singles.take(first, axis=1) ^ singles.take(second, axis=1)
    return np.hstack([np.zeros((len(singles), 1), np.uint64), singles, pairs])


class _Pool:
    """The lightest acceptable strings seen so far."""

    def __init__(self, keep: int, accept: Accept) -> None:
        self.keep, self.accept = keep, accept
        self.weights: dict[Pauli, int] = {}
        self.best = self.worst = 1 << 30

    def add(self, p: Pauli) -> None:
        if p not in self.weights and (size := weight(p)) < self.worst and self.accept(p):
            self.weights[p] = size
            self.best = min(self.best, size)
            if len(self.weights) >= 2 * self.keep:
                self.weights = {p: self.weights[p] for p in self.lightest()}
                self.worst = max(self.weights.values())

    def offer(self, packed: np.ndarray, most: int) -> None:
        sizes = _weights(packed)
        lighter = np.flatnonzero(sizes < self.worst)
        for index in lighter[np.argsort(sizes[lighter], kind="stable")[:most]]:
            if sizes[index] >= self.worst:
                break
            self.add(int.from_bytes(_regroup(packed[:, index]).tobytes(), "little"))

    def lightest(self) -> list[Pauli]:
        return sorted(self.weights, key=lambda p: (self.weights[p], p))[: self.keep]


def light_members(
    offsets: Sequence[Pauli],
    basis: tuple[Pauli, ...],
    keep: int,
    accept: Accept = bool,
    orders: Iterable[Sequence[int]] | None = None,
    rounds: int = ROUNDS,
) -> list[list[Pauli]]:
    """For each offset, up to `keep` light accepted strings of its coset, and one if any exists.

    The search is seeded, so it repeats. It clears the qubits that come first in each of `orders`.
    Once time has run out, it settles for what it has, or for the first accepted string.
    """
    words = max((*offsets, *basis, 1)).bit_length() // 128 * 2 + 2
    pools = [_Pool(keep, accept) for _ in offsets]
    if len(basis) <= EXHAUSTIVE:
        span = np.zeros((words, 1), np.uint64)
        for row in _pack(basis, words):
            span = np.hstack([span, span ^ row[:, None]])
        for pool, offset in zip(pools, _pack(offsets, words)):
            if len(basis) > _QUICK and progress.expired():
                break
            pool.offer(span ^ offset[:, None], span.shape[1])
    else:
        _search(offsets, basis, pools, words, orders or _orders(support(union(basis))), rounds)
    for pool, offset in zip(pools, offsets):
        if not pool.weights and (len(basis) > EXHAUSTIVE or progress.expired()):
            nearby = chain([offset], (offset ^ v for v in basis), Coset(offset, basis).elements())
            pool.add(next(filter(accept, islice(nearby, 1 << 18)), offset))
    return [sorted(pool.lightest(), key=reading_order) for pool in pools]


def _orders(qubits: list[int]) -> Iterator[Sequence[int]]:
    # Clearing qubits in their own order sweeps a string of a planar code to a straight edge.
    yield qubits
    yield qubits[::-1]
    random = np.random.default_rng(0)
    while True:
        yield random.permutation(qubits).tolist()


def _search(
    offsets: Sequence[Pauli],
    basis: tuple[Pauli, ...],
    pools: list[_Pool],
    words: int,
    orders: Iterable[Sequence[int]],
    rounds: int,
) -> None:
    """Lee-Brickell decoding. In a CSS coset the X and Z parts are also searched apart, then paired."""
    span = Echelon(basis)
    css = all(v & X_BITS in span for v in basis)
    targets = list(zip(offsets, pools))
    halves = {}
    for offset, pool in list(targets):
        pool.add(offset)
        if css and 0 != offset & X_BITS != offset:
            halves[pool] = _Pool(24, bool), _Pool(24, bool)
            targets += zip((offset & X_BITS, offset & ~X_BITS), halves[pool])
    rows, size = _pack([*basis, *(offset for offset, _ in targets)], words), len(basis)
    work = words * (size * size / 2 + len(targets) * min(size // (1 + css), _PAIRED) ** 2 / 2)
    rounds = min(rounds, max(4, int(_WORK / work)))
    stale = 0
    with progress.stage("searching for light members", rounds) as stage:
        for order in islice(orders, rounds):
            if stale >= _PATIENCE or progress.expired():
                break
            _clear(rows, size, order)
            has_x = rows[:size, 0::2].any(axis=1) | (not css)
            x_moves, z_moves = _moves(rows[:size][has_x]), _moves(rows[:size][~has_x])
            before = sum(pool.best for _, pool in targets)
            for row, (offset, pool) in zip(rows[size:], targets):
                if progress.expired():
                    break
                if pool not in halves:
                    pool.offer(
                        (z_moves if css and not offset & X_BITS else x_moves) ^ row[:, None], pool.keep
                    )
                for best in pool.lightest()[:1]:
                    pool.offer((rows[:size] ^ _pack([best], words)).T, 2)
            stale = stale + 1 if sum(pool.best for _, pool in targets) == before else 0
            stage.done += 1
    for pool, (xs, zs) in halves.items():
        if progress.expired():
            break
        for p in sorted((x ^ z for x in xs.lightest() for z in zs.lightest()), key=weight):
            pool.add(p)


def _clear(rows: np.ndarray, size: int, order: Sequence[int]) -> None:
    """Pivot the first `size` rows on the earliest qubits of `order`, clearing those in all rows."""
    done = 0
    for qubit in order:
        flag = np.uint64(1 << 2 * (qubit % 32) + qubit // 32 % 2)
        for word in range(qubit // 64 * 2, min(qubit // 64 * 2 + 2, rows.shape[1])):
            if done == size:
                return
            column = (rows[:, word] & flag) != 0
            pivot = done + int(column[done:size].argmax())
            if column[pivot]:
                row = rows[pivot].copy()
                rows[column] ^= row
                rows[pivot] = rows[done]
                rows[done] = row
                done += 1
