"""Code design: the objective and the methods that lower it. NumPy and SciPy only."""
