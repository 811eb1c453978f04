"""Which solvers exist: the built-in ones, plug-ins, and how each is loaded."""
