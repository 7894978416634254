# A small model to replace with your own. Its numbers are made up.
# `tbua check config/models/my_model.yaml` prints its R0 and warns of modelling slips.
format: 1
title: A latent infection with treatment
time_unit: year

equations:                  # + - * / ^, brackets, t, and exp log sqrt abs sin cos min max step
  dS/dt: Lambda - force*S - mu*S
  dE/dt: force*S - (sigma + mu)*E
  dI/dt: sigma*E - (tau + delta + mu)*I
  dR/dt: tau*I - mu*R
where:                      # named parts of the equations
  N: S + E + I + R
  force: beta*I/N

# R0 is derived from these two. Leave both out for a model that has none.
infected: [E, I]
new_infections:
  E: force*S

initial: {S: 99000, E: 900, I: 100, R: 0}

parameters:                 # a lever is a parameter that policy can raise or lower
  Lambda: {value: 1500, label: Births, unit: people/year}                     # no range: fixed
  mu: 1/70
  beta: {value: 3, range: 25%, lever: lower, label: Transmission rate, unit: 1/year}
  tau: {value: 1.5, range: [1, 2], lever: raise, label: Treatment rate, unit: 1/year}
  sigma: {distribution: lognormal, ci95: [0.05, 0.2], label: Progression rate, unit: 1/year}
  delta: {value: 0.2, distribution: triangular, range: [0.1, 0.4], label: Death rate of cases, unit: 1/year}

outcomes:                   # beside R0: peak, peak_time, final, cumulative or value
  final_prevalence: {final: I/N, label: Final prevalence}
  cases: {cumulative: sigma*E, label: New cases, unit: people}
  deaths: {cumulative: delta*I, label: Deaths from the disease, unit: people, main: true}   # leads the findings
