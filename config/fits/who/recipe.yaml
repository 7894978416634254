# How the shipped studies fit the `national` model. Each extends this file, and names its country under `for_each`.
#
# figures.csv: WHO Global Tuberculosis Programme, from the countries' reports; the estimates that end with 2023.
# Copyright WHO. `growth` is the mean from 2000 to 2023. `resistant_share` is from the next round, among new cases.
# Each error's `sd` and `correlation` is our assumption. docs/national.md explains them.
format: 1

models:
  $country:
    file: ../../models/national.yaml
    start: 2000
    duration: 36
    run_in: 100
    parameters:
      population: {file: figures.csv, rows: {country: $country, year: 2000}, value: population, source: WHO}
      growth: {file: figures.csv, rows: {country: $country, year: 2000}, value: growth, source: WHO}
    calibrate:
      draws: 2000
      targets:
        incidence:
          <<: &rate {over: 1, error: lognormal, unit: "per 100,000"}
          data: {<<: &rows {file: figures.csv, rows: {country: $country}, time: year}, value: incidence, low: incidence_lo, high: incidence_hi}
          correlation: 0.95
          label: Incidence
        mortality:
          <<: *rate
          data: {<<: *rows, value: mortality, low: mortality_lo, high: mortality_hi}
          correlation: 0.95
          label: Mortality
        notifications: {<<: *rate, data: {<<: *rows, value: notifications}, sd: 0.1, label: Notifications}
        hiv_share: {<<: *rate, quantity: 100*hiv_share, data: {<<: *rows, value: hiv_share}, sd: 0.25, label: Cases with HIV, unit: "%"}
        resistant_share: {<<: *rate, quantity: 100*resistant_share, data: {<<: *rows, value: resistant_share}, sd: 0.4, label: Resistant cases, unit: "%"}
    over_time: [incidence, mortality]
