format: 1
title: Influenza in a boarding school, with a drug-resistant strain
source: An illustration, with values of our own choosing
time_unit: day
compartments: {S: Susceptible, I: "Ill, drug-sensitive", J: "Ill, drug-resistant", R: Recovered}
where:
  N: S + I + J + R
flows:
  infection: S -> I; beta*S*I/N
  resistant_infection: S -> J; fitness*beta*S*J/N
  recovery: I -> R; gamma*I
  cure: I -> R; (1 - acquired)*treatment*I
  resistance: I -> J; acquired*treatment*I
  resistant_recovery: J -> R; gamma*J
infected: [I, J]
new_infections: [infection, resistant_infection]
strains: {sensitive: [I], resistant: [J]}
invasion: []    # the outbreak ends, so there is no endemic state to invade
initial: {S: 399, I: 1, J: 0, R: 0}
disease_free: {S: 400, R: 0}
parameters:
  beta: {value: 0.8, range: [0.6, 1], label: Transmission rate, unit: 1/day, source: Our assumption, assumed: true}
  gamma: {value: 0.33, range: [0.28, 0.38], label: Recovery rate, unit: 1/day, source: Our assumption, assumed: true}
  fitness: {value: 0.75, range: [0.6, 0.9], label: Fitness of the resistant strain, source: Our assumption, assumed: true}
  acquired: {value: 0.03, range: [0.01, 0.05], label: Resistance acquired in a course, source: Our assumption, assumed: true}
  treatment: {value: 0.1, valid: [0, 2], lever: raise, label: Treatment rate, unit: 1/day, source: Our assumption}
outcomes:
  cases: {cumulative: infection + resistant_infection, label: Cases, unit: people, main: true}
  resistant: {cumulative: resistant_infection + resistance, label: Resistant cases, unit: people}
  beds: {peak: I + J, label: Most ill at once, unit: people}
