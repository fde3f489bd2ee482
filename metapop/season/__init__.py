"""This year's quota, bag limit and brief."""
