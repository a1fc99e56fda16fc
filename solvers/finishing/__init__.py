"""What is done with an answer once an engine has found it."""
