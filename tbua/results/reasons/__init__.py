"""Private. The reasons that one topic alone gives. Those of indices and outcomes are in `tbua.results.notes`."""
