"""From text to a syntax tree, and from the tree to an expression for each element."""
