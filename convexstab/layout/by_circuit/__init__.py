"""The layout with the best circuit."""
