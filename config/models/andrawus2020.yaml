# Andrawus et al. (2020). A Mathematical Model of a Tuberculosis Transmission Dynamics Incorporating
# First and Second Line Treatment.
# The prose calls immunity temporary and puts S inside the force of infection. We follow the equations, which do neither.
format: 1
title: TB with first- and second-line treatment
source: "Andrawus et al. 2020, doi:10.4314/jasem.v24i5.29"
time_unit: year

compartments:
  S: Susceptible
  E: Latent
  I: Infectious
  R1: Defaulted once
  R2: Defaulted twice
  R: Recovered

equations:
  dS/dt: Lambda - force*S - mu*S
  dE/dt: force*S - (mu + sigma)*E
  dI/dt: sigma*E - (gamma1 + tau1 + mu + delta1)*I
  dR1/dt: gamma1*I - (gamma2 + tau2 + mu + delta2)*R1
  dR2/dt: gamma2*R1 - (tau3 + mu + delta3)*R2
  dR/dt: tau1*I + tau2*R1 + tau3*R2 - mu*R
where:
  N: S + E + I + R1 + R2 + R
  force: beta*I/N

infected: [E, I, R1, R2]
new_infections:
  E: force*S

initial: {S: 24000, E: 200, I: 100, R1: 40, R2: 50, R: 98}  # Table 1

parameters:
  # Table 1 gives eight rates as (0, 1): their nominal 0.5 is our assumption.
  # Which parameters are levers, and which way policy would move them, is our judgement.
  Lambda: {value: 200, label: Recruitment, unit: people/year, source: Table 1}
  beta: {value: 10, lever: lower, label: Contact rate, unit: 1/year, source: Table 1}
  mu: {value: 0.02041, label: Natural death rate, unit: 1/year, source: Table 1}
  sigma: {value: 0.048, label: Progression from E to I, unit: 1/year, source: Table 1}
  gamma1: {value: 0.5, range: [0, 1], lever: lower, label: Default rate from I, unit: 1/year, source: Range from Table 1; midpoint assumed}
  gamma2: {value: 0.5, range: [0, 1], lever: lower, label: Default rate from R1, unit: 1/year, source: Range from Table 1; midpoint assumed}
  tau1: {value: 0.5, range: [0, 1], lever: raise, label: Cure rate of I, unit: 1/year, source: Range from Table 1; midpoint assumed}
  tau2: {value: 0.5, range: [0, 1], lever: raise, label: Cure rate of R1, unit: 1/year, source: Range from Table 1; midpoint assumed}
  tau3: {value: 0.5, range: [0, 1], lever: raise, label: Cure rate of R2, unit: 1/year, source: Range from Table 1; midpoint assumed}
  delta1: {value: 0.5, range: [0, 1], label: TB death rate in I, unit: 1/year, source: Range from Table 1; midpoint assumed}
  delta2: {value: 0.5, range: [0, 1], label: TB death rate in R1, unit: 1/year, source: Range from Table 1; midpoint assumed}
  delta3: {value: 0.5, range: [0, 1], label: TB death rate in R2, unit: 1/year, source: Range from Table 1; midpoint assumed}

outcomes:
  peak_E: {peak: E, label: Peak latent, unit: people}
  peak_I: {peak: I, label: Peak infectious, unit: people}
  peak_R1: {peak: R1, label: Peak defaulted once, unit: people}
  peak_R2: {peak: R2, label: Peak defaulted twice, unit: people}
  peak_I_time: {peak_time: I, label: Time of the infectious peak, unit: year}
  final_prevalence: {final: I/N, label: Final prevalence}
  deaths: {cumulative: delta1*I + delta2*R1 + delta3*R2, label: TB deaths, unit: people, main: true}
