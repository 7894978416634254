"""Programs to machine code: LLVM text, or tables for a compiled loop to read."""
