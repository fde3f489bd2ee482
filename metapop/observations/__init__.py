"""What was seen: counts, surveys and bags, each interpreted once."""
