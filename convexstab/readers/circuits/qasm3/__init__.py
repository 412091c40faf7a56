"""OpenQASM 3, run as far as it is classical, which leaves a Qiskit circuit."""
