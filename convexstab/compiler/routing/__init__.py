"""What it costs to gather a Pauli string on the coupling graph."""
