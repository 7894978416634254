# Gilbert et al. (2019). Deterministic Mathematical Model of Tuberculosis Disease with Treatment and Recovered Groups.
# The paper's equations use mass action, but its beta has the size of a frequency-dependent rate.
# This file is our variant, which divides the force of infection by N; gilbert2019.yaml has the printed form.
# The treated are still infectious. Lambda (the paper's π) sustains 100,000 people, against 105 at the start; we keep both.
format: 1
title: TB with infectious treated cases, frequency-dependent
source: "Gilbert et al. 2019, IJMSI 7(1), 47-60; frequency dependence is ours"
time_unit: year

compartments:
  S: Susceptible
  E: Latent
  I: Infectious
  T: Treated
  R: Recovered

equations:
  dS/dt: Lambda - force*S - d*S
  dE/dt: force*S + (1 - k)*epsilon*T - (d + gamma)*E
  dI/dt: gamma*E + k*epsilon*T - (tau + psi + d + delta1)*I
  dT/dt: tau*I - (epsilon + d + delta2)*T
  dR/dt: psi*I - d*R
where:
  N: S + E + I + T + R
  force: beta*(I + eta*T)/N

infected: [E, I, T]
new_infections:
  E: force*S

initial: {S: 50, E: 10, I: 10, T: 15, R: 20}  # Table 4.1

parameters:
  # The paper gives no ranges: each ±25% is our assumption.
  # Which parameters are levers, and which way policy would move them, is our judgement.
  Lambda: {value: 2041, range: 25%, label: Recruitment, unit: people/year, source: Table 4.1, assumed: true}
  d: {value: 0.02041, range: 25%, label: Natural death rate, unit: 1/year, source: Table 4.1, assumed: true}
  beta: {value: 8.557, range: 25%, lever: lower, label: Transmission rate, unit: 1/year, source: Table 4.1, assumed: true}
  gamma: {value: 0.05, range: 25%, label: Progression from E to I, unit: 1/year, source: Table 4.1, assumed: true}
  psi: {value: 1.5, range: 25%, lever: raise, label: Recovery rate of I, unit: 1/year, source: Table 4.1, assumed: true}
  tau: {value: 0.2, range: 25%, lever: raise, label: Treatment rate, unit: 1/year, source: Table 4.1, assumed: true}
  delta1: {value: 0.365, range: 25%, label: TB death rate in I, unit: 1/year, source: Table 4.1, assumed: true}
  delta2: {value: 0.365, range: 25%, label: TB death rate in T, unit: 1/year, source: Table 4.1, assumed: true}
  epsilon: {value: 0.05, range: 25%, lever: lower, label: Treatment failure rate, unit: 1/year, source: Unlabelled row of Table 4.1, assumed: true}
  eta: {value: 0.8, range: 25%, valid: [0, 1], lever: lower, label: Relative infectivity of T, source: Table 4.1, assumed: true}
  k: {value: 0.5, range: 25%, valid: [0, 1], label: Share of failures that go to I, source: Table 4.1, assumed: true}

outcomes:
  peak_E: {peak: E, label: Peak latent, unit: people}
  peak_I: {peak: I, label: Peak infectious, unit: people}
  peak_T: {peak: T, label: Peak treated, unit: people}
  peak_I_time: {peak_time: I, label: Time of the infectious peak, unit: year}
  final_prevalence: {final: I/N, label: Final prevalence}
  deaths: {cumulative: delta1*I + delta2*T, label: TB deaths, unit: people, main: true}
