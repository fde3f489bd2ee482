"""What the pages of all questions say and show of the model."""
