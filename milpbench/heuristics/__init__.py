"""The paper's algorithms, and local search."""
