# A national TB model, with three interventions and their combinations. docs/national.md explains it.
# The sizes of the interventions, the budgets and the willingness to pay are our assumptions. The results describe no real country.
format: 1
seed: 1
outdir: results/national
samples: {lhs: 3000}

models:
  national:
    file: models/national.yaml
    start: 2000
    duration: 36
    run_in: steady
    parameters:  # the model's own ranges for these are priors, wide enough for a fit to any country
      beta: {distribution: uniform, range: 25%, source: Our assumption, assumed: true}
      finding[year]: {distribution: uniform, range: 25%, source: Our assumption, assumed: true}
      decline: {range: [-0.02, 0.08], source: Our assumption, assumed: true}
      hiv_rate: {ci95: [0.0008, 0.012], source: Our assumption, assumed: true}
      hiv_before: 1
      disruption[pandemic]: 0.15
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
    optimise:
      best_mix:
        minimise: dalys
        levers: {screening: [0, 0.5], prevention: [0, 3], testing: [0.3, 1]}
        start: 2025
        ramp: 3
        budget: {cost: costs, limits: [1e8, 3e8, 1e9]}    # extra US$ from 2025 to 2035, discounted
