"""Quotas under imperfect counts, imperfect control and uncertain parameters."""
