"""Fits to survey data."""
