"""A physical circuit as OpenQASM, Qiskit, Stim or a figure."""
