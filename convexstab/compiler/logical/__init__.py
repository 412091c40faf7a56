"""Targets to logical circuits."""
