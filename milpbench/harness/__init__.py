"""Running solvers: isolation, time limits, checking, saved results and gaps."""
