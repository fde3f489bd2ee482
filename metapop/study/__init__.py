"""Study files: their schema, loading, overrides, and the one reader of users' tables."""
