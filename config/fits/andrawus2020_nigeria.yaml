# The model of Andrawus et al. (2020), fitted to Nigeria. An illustration, not an estimate for that country.
#
# Data: WHO Global Tuberculosis Programme, from Nigeria's reports; the estimates that end with 2023. Copyright WHO.
# The paper has no calendar, so the model starts at its own equilibrium. The three priors below are our assumptions.
format: 1
outdir: results/fits/andrawus2020_nigeria

models:
  andrawus2020_nigeria:
    file: ../models/andrawus2020.yaml
    title: "Andrawus et al. fitted to Nigeria: an illustration, not an estimate"
    start: 2000
    duration: 36
    run_in: steady
    parameters:
      beta: {distribution: loguniform, range: [0.3, 30], source: Assumed, assumed: true}
      sigma: {distribution: loguniform, range: [0.001, 0.3], source: Assumed, assumed: true}
      mu: {range: [0.015, 0.025], source: Assumed, assumed: true}
    scenarios:
      treat_more: {tau1: {to: tau1 + 0.2, start: 2025}}
    calibrate:
      targets:
        incidence:
          quantity: 1e5*sigma*E/N
          over: 1
          data: {time: &years [2000, 2005, 2010, 2015, 2019, 2023], value: 219, low: 143, high: 311}
          error: lognormal
          correlation: 0.95
          label: Incidence
          unit: per 100,000
        mortality:
          quantity: 1e5*(delta1*I + delta2*R1 + delta3*R2)/N
          over: 1
          data: {time: *years, value: [102, 88, 88, 85, 77, 31], low: [60, 53, 61, 57, 49, 20], high: [155, 132, 120, 119, 110, 45]}
          error: lognormal
          correlation: 0.95
          label: Mortality
          unit: per 100,000
        notifications:
          quantity: 1e5*(tau1 + gamma1)*I/N  # all who start treatment: the cured, and those who default
          over: 1
          data: {time: *years, value: [20, 44, 50, 46, 56, 161]}
          error: lognormal
          sd: 0.1
          label: Notifications
          unit: per 100,000
