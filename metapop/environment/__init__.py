"""Weather in, carrying capacity out."""
