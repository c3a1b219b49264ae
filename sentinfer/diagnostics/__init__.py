"""How far a posterior can be believed."""
