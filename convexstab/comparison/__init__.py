"""Solver comparisons: rows, the frontier, and the reports."""
