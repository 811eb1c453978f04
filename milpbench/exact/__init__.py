"""Solvers that prove an upper bound."""
