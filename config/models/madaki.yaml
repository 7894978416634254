# Madaki, Jatau and Sambo (no year shown). The Effects of Immunity and Drug Resistance on the Transmission Dynamics
# of Tuberculosis.
# Equations 5-9 are incomplete, so these are f1-f6 of the stability proof. The appendix's code has -rho*R_H - mu*M
# in dS/dt, which makes S negative by t = 0.015; we do not use it. Lambda is the paper's π.
format: 1
title: TB with infant immunity and drug resistance
source: "Madaki, Jatau and Sambo, GSJ"
time_unit: year

compartments:
  M: Immune infants
  S: Susceptible
  E: Latent
  I: Infectious
  R_ES: Resistant
  R_H: Recovered

equations:
  dM/dt: (1 - p)*Lambda - (mu + eta)*M
  dS/dt: p*Lambda + eta*M - beta*S*I - mu*S + rho*R_H
  dE/dt: beta*S*I - (mu + epsilon)*E
  dI/dt: epsilon*E - (mu + alpha + gamma + sigma)*I
  dR_ES/dt: sigma*I - (mu + alpha1 + delta)*R_ES
  dR_H/dt: gamma*I + delta*R_ES - (mu + rho)*R_H
where:
  N: M + S + E + I + R_ES + R_H

infected: [E, I, R_ES]
new_infections:
  E: beta*S*I

initial: {M: 102520, S: 12126, E: 2122, I: 4844, R_ES: 1928, R_H: 6298}  # appendix

parameters:
  # The paper gives no ranges: each ±25% is our assumption.
  # Which parameters are levers, and which way policy would move them, is our judgement.
  Lambda: {value: 5000, range: 25%, label: Births, unit: people/year, source: Table 2.1, assumed: true}
  p: {value: 0.04, range: 25%, valid: [0, 1], lever: lower, label: Share born without immunity, source: Table 2.1, assumed: true}
  mu: {value: 0.9, range: 25%, label: Natural death rate, unit: 1/year, source: Table 2.1, assumed: true}
  eta: {value: 0.088, range: 25%, label: Loss of infant immunity, unit: 1/year, source: Table 2.1, assumed: true}
  beta: {value: 0.05, range: 25%, lever: lower, label: Transmission rate, unit: 1/(person·year), source: Table 2.1, assumed: true}
  epsilon: {value: 0.06, range: 25%, label: Progression from E to I, unit: 1/year, source: Table 2.1, assumed: true}
  gamma: {value: 0.65, range: 25%, lever: raise, label: Cure rate of I, unit: 1/year, source: Table 2.1, assumed: true}
  alpha: {value: 0.6, range: 25%, label: TB death rate in I, unit: 1/year, source: Table 2.1, assumed: true}
  sigma: {value: 0.25, range: 25%, lever: lower, label: Rate of resistance to first-line treatment, unit: 1/year, source: Middle of three values in Table 2.1, assumed: true}
  delta: {value: 0.3, range: 25%, lever: raise, label: Cure rate of R_ES, unit: 1/year, source: Table 2.1, assumed: true}
  alpha1: {value: 0.04, range: 25%, label: TB death rate in R_ES, unit: 1/year, source: Table 2.1, assumed: true}
  rho: {value: 0.56, range: 25%, label: Loss of immunity after recovery, unit: 1/year, source: Appendix, assumed: true}

outcomes:
  peak_E: {peak: E, label: Peak latent, unit: people}
  peak_I: {peak: I, label: Peak infectious, unit: people}
  peak_R_ES: {peak: R_ES, label: Peak resistant, unit: people}
  peak_I_time: {peak_time: I, label: Time of the infectious peak, unit: year}
  final_prevalence: {final: I/N, label: Final prevalence}
  deaths: {cumulative: alpha*I + alpha1*R_ES, label: TB deaths, unit: people, main: true}
