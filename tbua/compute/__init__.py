"""Private. Expression graphs, their derivatives and factorisations, and the machine code that runs them."""
