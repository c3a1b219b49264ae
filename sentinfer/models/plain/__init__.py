"""The models of the plain market, whose psi is a walk, with their shared smoother and filter."""
