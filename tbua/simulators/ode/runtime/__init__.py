"""Private. Compiling, caching and running the kernels."""
