"""The page of a study about climate."""
