"""Measurements of the solvers and the harness, behind `milpbench benchmark`."""
