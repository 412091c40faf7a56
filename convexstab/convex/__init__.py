"""Objectives, solvers, and the evaluator that scores what they return."""
