"""Statistics, tables and figures, made from saved results."""
