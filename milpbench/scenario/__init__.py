"""The paper's scenario, as a seeded generator of instances."""
