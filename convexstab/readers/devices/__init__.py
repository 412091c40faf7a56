"""Coupling graphs and calibrations."""
