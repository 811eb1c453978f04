"""The problem over a whole flight, and channel handovers."""
