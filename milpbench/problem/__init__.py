"""The problem itself: data, SINR, optimal powers and the check of a solution. Needs only NumPy."""
