"""Pauli strings and sums: bits, text, matrices and stabilizer groups."""
