# Adedayo, Akande and Ugwu (2021). A Mathematical Model of Tuberculosis with Respect to Drug Resistance to the
# First and Second Line of the Treatment.
# Table 2 marks its values as assumed. Lambda (the paper's π) sustains 1.5 people, against 124,300 at the start; we keep it.
# The gammas mean default in the prose, and treatment in Table 1. The conclusion raises them as treatment, and so do we.
format: 1
title: TB with resistance to first- and second-line treatment
source: "Adedayo, Akande and Ugwu 2021, AJMS 5(4)"
time_unit: year

compartments:
  S: Susceptible
  E: Latent
  I: Infectious
  T_N: In first-line treatment
  T_D: In second-line treatment
  R: Recovered

equations:
  dS/dt: Lambda + sigma*R - beta*S*I - mu*S
  dE/dt: beta*S*I - (mu + alpha)*E
  dI/dt: alpha*E - (gamma1 + r1 + mu + delta1)*I
  dT_N/dt: gamma1*I - (gamma2 + r2 + mu + delta2)*T_N
  dT_D/dt: gamma2*T_N - (r3 + mu + delta3)*T_D
  dR/dt: r1*I + r2*T_N + r3*T_D - (mu + sigma)*R
where:
  N: S + E + I + T_N + T_D + R

infected: [E, I, T_N, T_D]
new_infections:
  E: beta*S*I

initial: {S: 85000, E: 32000, I: 1800, T_N: 2300, T_D: 1500, R: 1700}  # Table 2

parameters:
  # The paper gives no ranges: each ±25% is our assumption.
  # Which parameters are levers, and which way policy would move them, is our judgement.
  Lambda: {value: 0.03, range: 25%, label: Recruitment, unit: people/year, source: Table 2, assumed: true}
  beta: {value: 3e-5, range: 25%, lever: lower, label: Transmission rate, unit: 1/(person·year), source: Table 2, assumed: true}
  mu: {value: 0.019896, range: 25%, label: Natural death rate, unit: 1/year, source: Table 2, assumed: true}
  sigma: {value: 0.470104, range: 25%, label: Loss of immunity, unit: 1/year, source: Table 2, assumed: true}
  alpha: {value: 0.01, range: 25%, label: Progression from E to I, unit: 1/year, source: Table 2, assumed: true}
  gamma1: {value: 0.5, range: 25%, lever: raise, label: Rate from I to first-line treatment, unit: 1/year, source: Table 2, assumed: true}
  gamma2: {value: 0.2, range: 25%, lever: raise, label: Rate from first- to second-line treatment, unit: 1/year, source: Table 2, assumed: true}
  r1: {value: 0.3, range: 25%, lever: raise, label: Cure rate of I, unit: 1/year, source: Table 2, assumed: true}
  r2: {value: 0.3, range: 25%, lever: raise, label: Cure rate of T_N, unit: 1/year, source: Table 2, assumed: true}
  r3: {value: 0.2, range: 25%, lever: raise, label: Cure rate of T_D, unit: 1/year, source: Table 2, assumed: true}
  delta1: {value: 0.01, range: 25%, label: TB death rate in I, unit: 1/year, source: Table 2, assumed: true}
  delta2: {value: 0.01, range: 25%, label: TB death rate in T_N, unit: 1/year, source: Table 2, assumed: true}
  delta3: {value: 0.01, range: 25%, label: TB death rate in T_D, unit: 1/year, source: Table 2, assumed: true}

outcomes:
  peak_E: {peak: E, label: Peak latent, unit: people}
  peak_I: {peak: I, label: Peak infectious, unit: people}
  peak_T_N: {peak: T_N, label: Peak in first-line treatment, unit: people}
  peak_T_D: {peak: T_D, label: Peak in second-line treatment, unit: people}
  peak_I_time: {peak_time: I, label: Time of the infectious peak, unit: year}
  final_prevalence: {final: I/N, label: Final prevalence}
  deaths: {cumulative: delta1*I + delta2*T_N + delta3*T_D, label: TB deaths, unit: people, main: true}
