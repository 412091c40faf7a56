"""The layout with the best Hamiltonian."""
