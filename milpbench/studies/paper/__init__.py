"""The paper's experiments, redone against the proved optimum."""
