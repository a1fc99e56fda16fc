"""The sparse LU factors of a simplex basis, with updates."""
