"""Commands that rebuild the catalog from its producers' files. They are not installed."""
