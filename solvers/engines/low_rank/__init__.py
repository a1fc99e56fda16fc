"""An `sdp` in X = VVᵀ, where V has few columns (Burer and Monteiro, 2003)."""
