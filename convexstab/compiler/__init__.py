"""From a logical operation to a checked circuit. `docs/architecture.md` follows one through."""
