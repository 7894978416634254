"""Private. A model's solver step, written as LLVM vector code."""
