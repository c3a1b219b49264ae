"""The compiled market: random draws, orders, the auction, and the loop that joins them."""
