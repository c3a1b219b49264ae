"""What one cell holds: a number, a date, or the words of a header."""
