# The `national` model, fitted to Ghana. An illustration, not an estimate for that country.
#
# Data: WHO Global Tuberculosis Programme, from Ghana's reports; the estimates that end with 2023. Copyright WHO.
# Each error's `sd` and `correlation` is our assumption. docs/calibration-who.md explains them.
# So are the sizes of the interventions and the willingness to pay.
format: 1
outdir: results/fits/ghana
samples: {sobol: 1024}

models:
  ghana:
    file: ../models/national.yaml
    title: "National TB model fitted to Ghana: an illustration, not an estimate"
    start: 2000
    duration: 36
    run_in: steady
    parameters:
      population: {value: 19.6e6, source: WHO}
      growth: {value: 0.0236, source: "WHO: the mean from 2000 to 2023"}
    calibrate:
      draws: 2000
      targets:
        incidence:
          data:
            time: &years [2000, 2005, 2010, 2015, 2019, 2023]
            value: [216, 203, 183, 160, 144, 129]
            low: [64, 70, 71, 70, 70, 57]
            high: [459, 406, 346, 287, 244, 231]
          over: 1
          error: lognormal
          correlation: 0.95
          label: Incidence
          unit: per 100,000
        mortality:
          data:
            time: *years
            value: [90, 80, 67, 57, 50, 36]
            low: [45, 41, 40, 33, 29, 18]
            high: [150, 131, 102, 88, 77, 61]
          over: 1
          error: lognormal
          correlation: 0.95
          label: Mortality
          unit: per 100,000
        notifications:
          data: {time: *years, value: [56, 54, 57, 50, 47, 56]}
          over: 1
          error: lognormal
          sd: 0.1
          label: Notifications
          unit: per 100,000
        hiv_share:
          quantity: 100*hiv_share
          data: {time: [2000, 2010, 2023], value: [40, 26, 11]}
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
    scenarios:
      screen: {screening: {to: 0.3, start: 2025, ramp: 3}}
      prevent: {prevention: {to: 0.8, start: 2025, ramp: 3}}
      test: {testing: {to: 0.9, start: 2025, ramp: 3}}
      screen_prevent: [screen, prevent]
      screen_test: [screen, test]
      prevent_test: [prevent, test]
      all_three: [screen, prevent, test]
    over_time: [incidence, mortality]
    goals:
      end_tb_incidence:
        {condition: incidence_2035 <= 0.1*incidence_2015, label: "End TB: incidence 90% below 2015 by 2035", start: 2025, ramp: 3}
      end_tb_deaths:
        {condition: deaths_2035 <= 0.05*deaths_2015, label: "End TB: deaths 95% below 2015 by 2035", start: 2025, ramp: 3}
      milestones_2030:
        condition: incidence_2030 <= 0.2*incidence_2015 and deaths_2030 <= 0.1*deaths_2015
        label: End TB milestones for 2030
        start: 2025
        ramp: 3
    economics: {cost: costs, health: dalys, willingness_to_pay: 500}
