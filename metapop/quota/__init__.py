"""Which rule and rate are safe, under imperfect counts, imperfect control and uncertain parameters?"""
