"""Private. Proofs of global stability, by Lyapunov functions."""
