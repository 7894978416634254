# Andam (2013). Analysis of Transmission Dynamics of Tuberculosis Using Differential Equations: A Case Study of
# Amansie West District, Ghana. We have seen it only as equations 1-4 of Madaki et al., which give no numbers.
# Equation 3 is labelled dE/dt and has the inflow εβ: we read dI/dt and epsilon*E. Births are constant.
format: 1
title: TB with lifelong immunity
source: "Andam 2013, as given by Madaki, Jatau and Sambo"
time_unit: year

compartments:
  S: Susceptible
  E: Latent
  I: Infectious
  R: Recovered

equations:
  dS/dt: Lambda - beta*S*I - mu*S
  dE/dt: beta*S*I - (mu + epsilon)*E
  dI/dt: epsilon*E - (mu + gamma)*I
  dR/dt: gamma*I - mu*R
where:
  N: S + E + I + R

infected: [E, I]
new_infections:
  E: beta*S*I

initial: {S: 970, E: 20, I: 10, R: 0}  # our assumption

parameters:
  # Every value, and each ±25%, is our assumption.
  # Which parameters are levers, and which way policy would move them, is our judgement.
  Lambda: {value: 900, range: 25%, label: Births, unit: people/year, source: "Assumed, to balance deaths among 1000 people", assumed: true}
  mu: {value: 0.9, range: 25%, label: Natural death rate, unit: 1/year, source: "Assumed, from Madaki et al.", assumed: true}
  beta: {value: 0.05, range: 25%, lever: lower, label: Transmission rate, unit: 1/(person·year), source: "Assumed, from Madaki et al.", assumed: true}
  epsilon: {value: 0.06, range: 25%, label: Progression from E to I, unit: 1/year, source: "Assumed, from Madaki et al.", assumed: true}
  gamma: {value: 0.65, range: 25%, lever: raise, label: Cure rate, unit: 1/year, source: "Assumed, from Madaki et al.", assumed: true}

outcomes:
  peak_E: {peak: E, label: Peak latent, unit: people}
  peak_I: {peak: I, label: Peak infectious, unit: people}
  peak_I_time: {peak_time: I, label: Time of the infectious peak, unit: year}
  final_prevalence: {final: I/N, label: Final prevalence, main: true}
