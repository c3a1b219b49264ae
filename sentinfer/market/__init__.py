"""What every model knows of Goykhman's market: its reduced form, and how to drive it."""
