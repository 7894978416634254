format: 1
seed: 7
samples: {lhs: 30, sobol: 16}
models:
  model:
    file: model.yaml
    duration: 10
    scenarios:
      faster: {gamma: gamma + 0.5}
