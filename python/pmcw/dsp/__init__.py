"""Radar signal processing on arrays, with no GNU Radio."""
