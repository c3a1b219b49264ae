"""What is learned from a bank of simulations: one summary a parameter, and their likelihood."""
