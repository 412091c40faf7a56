"""Choosing the layout: which device qubit holds which code qubit."""
