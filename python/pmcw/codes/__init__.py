"""Codes: families, figures of merit and files. NumPy and SciPy only."""
