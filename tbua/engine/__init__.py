"""Private. Draws in, outcomes out: generated SIMD kernels, their cache and their threads."""
