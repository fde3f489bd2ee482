"""What the pages of all questions say of the aims."""
