"""What a circuit is, and all that only reads one: fault counts, verification and export."""
