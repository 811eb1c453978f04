"""Files in and out: instances, solutions, tables, sweeps and MATLAB data."""
