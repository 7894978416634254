format: 1
seed: 7
samples: {sobol: 16}
methods: [prcc]
models:
  model:
    file: model.yaml
    start: 2000
    duration: 5
    scenarios:
      faster: {gamma: {to: gamma + 0.5, start: 2004}}
    calibrate:
      draws: 200
      targets:
        ill:
          quantity: sum(I[*])
          data: {file: register.csv, rows: {district: north}, time: year, value: ill}
          error: poisson
