"""Climate in, one annual series for each region out."""
