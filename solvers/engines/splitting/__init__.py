"""Operator splitting, which forms no Schur complement: a step costs one projection and one sparse solve."""
