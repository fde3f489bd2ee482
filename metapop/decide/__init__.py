"""Decisions under uncertainty, for any system that says how it moves. Knows no ducks."""
