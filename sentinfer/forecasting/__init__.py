"""From a fit to its futures: one stock's, a portfolio's, and their scores."""
