"""Simulated scenes: what is out there, the channel it makes, and scoring. No GNU Radio."""
