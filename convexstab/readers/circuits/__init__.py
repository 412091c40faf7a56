"""Circuits from OpenQASM, Stim and Qiskit."""
