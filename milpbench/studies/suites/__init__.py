"""Make the named suites again, with their best known values."""
