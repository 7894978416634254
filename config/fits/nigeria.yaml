# The `national` model, fitted to Nigeria. An illustration, not an estimate for that country.
#
# Data: WHO Global Tuberculosis Programme, from Nigeria's reports; the estimates that end with 2023. Copyright WHO.
# Each error's `sd` and `correlation` is our assumption. docs/calibration-who.md explains them.
format: 1
outdir: results/fits/nigeria
samples: {sobol: 1024}

models:
  nigeria:
    file: ../models/national.yaml
    title: "National TB model fitted to Nigeria: an illustration, not an estimate"
    start: 2000
    duration: 36
    run_in: steady
    parameters:
      population: {value: 126.4e6, source: WHO}
      growth: {value: 0.0256, source: "WHO: the mean from 2000 to 2023"}
    calibrate:
      draws: 2000
      targets:
        incidence:
          data:
            time: &years [2000, 2005, 2010, 2015, 2019, 2023]
            value: [219, 219, 219, 219, 219, 219]
            low: [143, 143, 143, 143, 143, 143]
            high: [311, 311, 311, 311, 311, 311]
          over: 1
          error: lognormal
          correlation: 0.95
          label: Incidence
          unit: per 100,000
        mortality:
          data:
            time: *years
            value: [102, 88, 88, 85, 77, 31]
            low: [60, 53, 61, 57, 49, 20]
            high: [155, 132, 120, 119, 110, 45]
          over: 1
          error: lognormal
          correlation: 0.95
          label: Mortality
          unit: per 100,000
        notifications:
          data: {time: *years, value: [20, 44, 50, 46, 56, 161]}
          over: 1
          error: lognormal
          sd: 0.1
          label: Notifications
          unit: per 100,000
        hiv_share:
          quantity: 100*hiv_share
          data: {time: [2000, 2010, 2023], value: [29, 25, 4.9]}
          over: 1
          error: lognormal
          sd: 0.25
          label: Cases with HIV
          unit: "%"
        resistant_share:
          quantity: 100*resistant_share
          data: {time: 2023, value: 1.6}  # from the next round of estimates, among new cases
          over: 1
          error: lognormal
          sd: 0.4
          label: Resistant cases
          unit: "%"
    over_time: [incidence, mortality]
