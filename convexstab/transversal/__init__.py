"""Transversal gates, found by linear algebra. Both `solve`'s hints and the compiler ask for them."""
