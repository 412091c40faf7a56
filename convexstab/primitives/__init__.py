"""Qiskit's Sampler and Estimator, run in a code. These modules import Qiskit."""
