"""Private. Fitting a model to data: likelihoods, the sampler and its diagnostics."""
