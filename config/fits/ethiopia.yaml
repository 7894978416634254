# The `national` model, fitted to Ethiopia. An illustration, not an estimate for that country.
#
# Data: WHO Global Tuberculosis Programme, from Ethiopia's reports; the estimates that end with 2023. Copyright WHO.
# Each error's `sd` and `correlation` is our assumption. docs/calibration-who.md explains them.
format: 1
outdir: results/fits/ethiopia
samples: {sobol: 1024}

models:
  ethiopia:
    file: ../models/national.yaml
    title: "National TB model fitted to Ethiopia: an illustration, not an estimate"
    start: 2000
    duration: 36
    run_in: steady
    parameters:
      population: {value: 67.4e6, source: WHO}
      growth: {value: 0.0281, source: "WHO: the mean from 2000 to 2023"}
    calibrate:
      draws: 2000
      targets:
        incidence:
          data:
            time: &years [2000, 2005, 2010, 2015, 2019, 2023]
            value: [421, 341, 268, 192, 140, 146]
            low: [78, 97, 106, 125, 98, 98]
            high: [1050, 735, 504, 274, 188, 203]
          over: 1
          error: lognormal
          correlation: 0.95
          label: Incidence
          unit: per 100,000
        mortality:
          data:
            time: *years
            value: [161, 97, 53, 31, 22, 23]
            low: [93, 58, 32, 21, 14, 15]
            high: [247, 145, 79, 42, 30, 32]
          over: 1
          error: lognormal
          correlation: 0.95
          label: Mortality
          unit: per 100,000
        notifications:
          data: {time: *years, value: [135, 159, 171, 131, 96, 105]}
          over: 1
          error: lognormal
          sd: 0.1
          label: Notifications
          unit: per 100,000
        hiv_share:
          quantity: 100*hiv_share
          data: {time: [2000, 2010, 2023], value: [36, 18, 8.3]}
          over: 1
          error: lognormal
          sd: 0.25
          label: Cases with HIV
          unit: "%"
        resistant_share:
          quantity: 100*resistant_share
          data: {time: 2023, value: 1.1}  # from the next round of estimates, among new cases
          over: 1
          error: lognormal
          sd: 0.4
          label: Resistant cases
          unit: "%"
    over_time: [incidence, mortality]
