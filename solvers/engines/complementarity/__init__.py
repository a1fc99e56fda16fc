"""Linear complementarity problems that have an M-matrix, or are not monotone."""
