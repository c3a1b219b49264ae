"""Results for people: words, terminal tables and plots."""
