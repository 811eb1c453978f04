"""Positions of UAVs, from tables and flight logs. `reader.read_positions` is the way in."""
