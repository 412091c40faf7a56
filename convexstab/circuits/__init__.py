"""From a Hamiltonian to a checked circuit of native rotations."""
