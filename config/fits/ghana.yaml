# The `national` model, fitted to Ghana. An illustration, not an estimate for that country.
# The sizes of the interventions, the budgets and the willingness to pay are our assumptions.
format: 1
extends: who/recipe.yaml    # the fit, and where its data come from
outdir: results/fits/ghana

models:
  $country:
    for_each: {country: [ghana]}
    title: "National TB model fitted to Ghana: an illustration, not an estimate"
    scenarios:
      screen: {screening: {to: 0.3, start: 2025, ramp: 3}}
      prevent: {prevention: {to: 0.8, start: 2025, ramp: 3}}
      test: {testing: {to: 0.9, start: 2025, ramp: 3}}
      screen_prevent: [screen, prevent]
      screen_test: [screen, test]
      prevent_test: [prevent, test]
      all_three: [screen, prevent, test]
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
        budget: {cost: costs, limits: [2e7, 5e7, 1e8, 2e8, 5e8]}    # extra US$ from 2025 to 2035, discounted
