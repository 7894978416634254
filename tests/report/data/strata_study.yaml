format: 1
samples: {lhs: 300, sobol: 1024}
models:
  strata: {file: strata.yaml, start: 2020, duration: 12}
