"""IQ recordings: raw, SigMF and WAV. NumPy and the sigmf package only."""
