"""Compiled numerical pieces that the heuristics and the branch and bound share."""
