"""`cheapest` on mixers of random bit strings, with every Pauli string at a price of 2(weight − 1)."""

import itertools
import time

import numpy as np
from yardstick import PAULI, algorithm_one, five_qubit_codewords, heading, row

import convexstab as cs


def mixer(qubits, words, pairs, seed):
    states = np.random.default_rng(seed).choice(2**qubits, words, replace=False)
    target = np.zeros((words, words))
    target[range(0, 2 * pairs, 2), range(1, 2 * pairs, 2)] = 1
    strings = ["".join(letters) for letters in itertools.product("IXYZ", repeat=qubits)][1:]
    return cs.Problem(
        cs.Code.from_codewords([f"{state:0{qubits}b}" for state in states]),
        cs.Target.from_matrix(target + target.T),
        cs.Device(generators=strings, closure="span"),
        cs.Cost(terms={name: 2 * (qubits - name.count("I") - 1) for name in strings}),
    )


def processor_time(work):
    start = time.process_time()
    value = work()
    return time.process_time() - start, value


def main():
    cs.solve(mixer(4, 7, 1, 0), "cheapest")
    words = five_qubit_codewords()
    unit = np.median([processor_time(lambda: algorithm_one(words, PAULI["X"]))[0] for _ in range(3)])
    heading("Qubits", "Bit strings", "Pairs", "Status", "Price", "Yardsticks of processor time")
    for case in [(5, 12, 1, 0), (5, 12, 3, 1), (6, 16, 1, 0), (6, 16, 3, 1)]:
        seconds, found = processor_time(lambda case=case: cs.solve(mixer(*case), "cheapest").to_dict())
        row(*case[:3], found["status"], found["objective_value"], f"{seconds / unit:.1f}")


if __name__ == "__main__":
    main()
