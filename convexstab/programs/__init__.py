"""Whole programs: a logical circuit with measurements in, counts out."""
