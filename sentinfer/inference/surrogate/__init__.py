"""What is learned from a reference table: one summary a parameter, and their likelihood."""
