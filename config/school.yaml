# An outbreak in a small population, where chance matters: one pupil brings influenza into a school of 400.
format: 1
seed: 1
outdir: results/school
samples: {lhs: 10000, sobol: 8192}
models:
  school:
    file: models/school.yaml
    duration: 90
    stochastic: true
    scenarios:
      treat_more: {treatment: 0.4}
    goals:
      contained: {condition: cases < 20, label: fewer than 20 cases}
      no_resistance: {condition: resistant < 1, label: no resistant case}
