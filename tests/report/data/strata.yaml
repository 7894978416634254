# The outcome `sum_of_rates` is linear, so its shares of the variance are known: see test_strata.py.
format: 1
title: Three ages
time_unit: year
sets:
  age: [child, adult, old]
compartments:
  S[age]: Susceptible
  I[age]: Infectious
flows:
  birth: -> S[child]; mu*sum(S + I)
  infection: S[age] -> I[age]; beta*S[age]*sum(I)/sum(S + I)
  recovery: I[age] -> S[age]; gamma[age]*I[age]
  ageing: each[age] -> each[age+1]; 0.05*each
  death: each -> ; mu*each
infected: [I]
new_infections: [infection]
initial: {"S[age]": 1000, "I[age]": 0, "I[adult]": 10}
parameters:
  beta: {range: [2, 3.5], label: Transmission rate, source: A survey}
  gamma[age]: {range: [0.5, 1.5], label: Recovery rate, lever: true}
  mu: 0.02
outcomes:
  sum_of_rates: {value: beta + sum(gamma), main: true}
  cases: {cumulative: sum(infection), from: 2025, to: 2030, unit: people}
  peak_year: {peak_time: sum(I)}
