"""Controls over time: their optimal paths, the strategies that they form, and Pontryagin's conditions."""
