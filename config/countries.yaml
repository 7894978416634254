# The `national` model, fitted to each country in the list. Illustrations, not estimates for those countries.
#
# First: save WHO's TB burden estimates as config/TB_burden_countries.csv, from https://www.who.int/teams/global-tuberculosis-programme/data
# Each `sd` and `correlation` here is our assumption. docs/national.md explains them.
format: 1
outdir: results/countries

models:
  country:
    for_each: {iso3: [NGA, ETH, GHA]}    # or every country in the file: {iso3: TB_burden_countries.csv}
    file: models/national.yaml           # or models/subclinical.yaml
    title: "National TB model fitted to $iso3: an illustration, not an estimate"
    start: 2000
    duration: 36
    run_in: 100                          # years; a fit takes several times as long with `steady`
    parameters:
      population: {file: &who TB_burden_countries.csv, rows: {iso3: $iso3, year: 2000}, value: e_pop_num}
      scatter: {distribution: loguniform, range: [0.03, 0.5], label: Error of notifications}
    tables:
      people(t): {file: *who, rows: {iso3: $iso3}, time: year, value: e_pop_num}
    correlations: [[finding, finding, 0.7]]    # a country's detection in one year says much about the next
    calibrate:
      draws: 1000
      # until: 2015    # tests the forecast on the later years
      targets:
        incidence:
          <<: &estimate {over: 1, error: lognormal, min_sd: 0.1, correlation: 0.9, unit: "per 100,000"}
          data:
            <<: &rows {file: *who, rows: {iso3: $iso3}, time: year, missing: 0}    # a 0 is a rounded small number
            value: e_inc_100k
            low: e_inc_100k_lo
            high: e_inc_100k_hi
        mortality:
          <<: *estimate
          data: {<<: *rows, value: e_mort_100k, low: e_mort_100k_lo, high: e_mort_100k_hi}
          min_sd: 0.3
        notifications:
          data: {<<: *rows, value: c_newinc_100k}
          <<: {over: 1, error: lognormal, sd: scatter, correlation: 0.7, unit: "per 100,000"}
        hiv_share:
          data: {<<: *rows, value: e_tbhiv_prct, scale: 0.01}
          <<: {over: 1, error: lognormal, sd: 0.5, correlation: 0.7}
    scenarios:
      screen: {screening: {to: 0.3, start: 2025, ramp: 3}}
      prevent: {prevention: {to: 0.8, start: 2025, ramp: 3}}
      both: [screen, prevent]
    goals:
      halved: {condition: incidence_2035 <= 0.5*incidence_2015, label: Incidence halved from 2015 to 2035, start: 2025, ramp: 3}
    economics: {cost: costs, health: dalys, willingness_to_pay: 500}
