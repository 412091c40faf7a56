"""The checks of a code, from matrices and lists of Pauli strings."""
