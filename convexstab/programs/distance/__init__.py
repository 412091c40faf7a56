"""Clifford programs on CSS codes in which no two faults give an undetected logical error."""
