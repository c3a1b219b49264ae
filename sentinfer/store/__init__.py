"""A fit as data, its files, and the journal from which long jobs resume."""
