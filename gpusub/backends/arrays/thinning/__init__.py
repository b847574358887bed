"""Thinned sampling in plain Python: each file is the twin of its namesake in kernels/thinning."""
