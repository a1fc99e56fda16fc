"""From the caller's problem to the form that an engine solves, and back."""
