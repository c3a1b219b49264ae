"""What time each row of a series covers, and which rows come next."""
