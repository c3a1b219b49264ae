"""The series that a table of prices offers, and the columns that belong to each."""
