"""The algorithms that iterate, each on a form of its own."""
