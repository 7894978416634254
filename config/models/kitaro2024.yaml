# Kitaro, Bole and Rao (2024). Mathematical Analysis of Tuberculosis Transmission Model with Multidrug and
# Extensively Drug-resistance Incorporating Chemoprophylaxis Treatment.
# The prose feeds X from D, and the equations from I: we follow the equations.
# Table 1 and section 3.9 disagree on i: we follow section 3.9.
format: 1
title: Drug-resistant TB with chemoprophylaxis
source: "Kitaro, Bole and Rao 2024, Jambura J. Math 6(1), 1-10"
time_unit: year

compartments:
  S: Susceptible
  E: Latent
  I: Infectious
  D: Multidrug-resistant
  X: Extensively resistant
  R: Recovered

equations:
  dS/dt: A - a*S*I - c*S + d*R
  dE/dt: a*S*I - (c + b + e)*E
  dI/dt: b*E - (h + c + f + g + j)*I
  dD/dt: g*I - (c + k + l)*D
  dX/dt: h*I - (c + i + m)*X
  dR/dt: m*X + j*I + l*D + e*E - (c + d)*R
where:
  N: S + E + I + D + X + R

infected: [E, I, D, X]
new_infections:
  E: a*S*I

initial: {S: 7500, E: 2500, I: 500, D: 250, X: 100, R: 400}  # section 3.9

parameters:
  # The paper gives no ranges: each ±25% is our assumption.
  # Which parameters are levers, and which way policy would move them, is our judgement.
  A: {value: 84, range: 25%, label: Births, unit: people/year, source: Section 3.9, assumed: true}
  a: {value: 0.0015, range: 25%, lever: lower, label: Transmission rate, unit: 1/(person·year), source: Section 3.9, assumed: true}
  b: {value: 0.25, range: 25%, label: Progression from E to I, unit: 1/year, source: Section 3.9, assumed: true}
  c: {value: 0.015, range: 25%, label: Natural death rate, unit: 1/year, source: Section 3.9, assumed: true}
  d: {value: 0.015, range: 25%, label: Loss of immunity, unit: 1/year, source: Section 3.9, assumed: true}
  e: {value: 0.75, range: 25%, lever: raise, label: Chemoprophylaxis rate, unit: 1/year, source: Section 3.9, assumed: true}
  f: {value: 0.25, range: 25%, label: TB death rate in I, unit: 1/year, source: Section 3.9, assumed: true}
  g: {value: 0.4, range: 25%, lever: lower, label: Rate from I to D, unit: 1/year, source: Section 3.9, assumed: true}
  h: {value: 0.275, range: 25%, lever: lower, label: Rate from I to X, unit: 1/year, source: Section 3.9, assumed: true}
  i: {value: 0.175, range: 25%, label: TB death rate in X, unit: 1/year, source: Section 3.9, assumed: true}
  j: {value: 0.515, range: 25%, lever: raise, label: Cure rate of I, unit: 1/year, source: Section 3.9, assumed: true}
  k: {value: 0.15, range: 25%, label: TB death rate in D, unit: 1/year, source: Section 3.9, assumed: true}
  l: {value: 0.25, range: 25%, lever: raise, label: Cure rate of D, unit: 1/year, source: Section 3.9, assumed: true}
  m: {value: 0.215, range: 25%, lever: raise, label: Cure rate of X, unit: 1/year, source: Section 3.9, assumed: true}

outcomes:
  peak_E: {peak: E, label: Peak latent, unit: people}
  peak_I: {peak: I, label: Peak infectious, unit: people}
  peak_D: {peak: D, label: Peak multidrug-resistant, unit: people}
  peak_X: {peak: X, label: Peak extensively resistant, unit: people}
  peak_I_time: {peak_time: I, label: Time of the infectious peak, unit: year}
  final_prevalence: {final: I/N, label: Final prevalence}
  deaths: {cumulative: f*I + k*D + i*X, label: TB deaths, unit: people, main: true}
