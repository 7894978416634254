format: 1
title: SIS in two age groups
time_unit: year
sets:
  age: [child, adult]
equations:
  dS[age]/dt: -infection[age] + (gamma + care(t))*I[age]
  dI[age]/dt: infection[age] - (gamma + care(t))*I[age]
where:
  infection[age]: beta*exposure[age]*S[age]*sum(I[*])/1000
tables:
  exposure[age]: [0.5, 1]
  care(t): {file: register.csv, rows: {district: north}, time: year, value: care}
initial: {"S[age]": 490, "I[age]": 10}
parameters:
  beta: {value: 3, range: [2, 4]}
  gamma: {value: 1, range: [0.5, 1.5], lever: true}
outcomes:
  cases: {cumulative: "sum(infection[*])"}
  costs: {cumulative: 1000*gamma}
