"""Checks of a finished circuit, which share nothing with its synthesis."""
