"""Rewrites of a method's circuit into what the device runs."""
