"""Reading counts, in whatever form they are kept."""
