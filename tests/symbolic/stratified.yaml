# The words in capitals are filled in for each number of ages.
sets: {age: 0..LAST, hiv: [neg, pos], strain: [ds, dr]}
compartments:
  S[age, hiv]: Susceptible
  E[age, hiv, strain]: Early latent
  L[age, hiv, strain]: Late latent
  I[age, hiv, strain]: Infectious
  T[age, hiv, strain]: Treated
  R[age, hiv]: Recovered
tables:
  C[age, age]: CONTACTS
  cdr(t): {values: {1990: 0.2, 2010: 0.2 + gain, 2040: 0.9}}
where:
  N[age]: sum(S[age, *]) + sum(E[age, *, *]) + sum(L[age, *, *]) + sum(I[age, *, *]) + sum(T[age, *, *]) + sum(R[age, *])
  force[age, strain]: beta*fitness[strain]*sum(C[age, b]*sum(I[b, *, strain])/N[b] for b in age)
flows:
  birth: -> S[0, neg]; births*sum(N)
  infection: S[age, hiv] -> E[age, hiv, strain]; force[age, strain]*S[age, hiv]
  again: R[age, hiv] -> E[age, hiv, strain]; 0.5*force[age, strain]*R[age, hiv]
  reinfection: L[age, hiv, strain] -> E[age, hiv, strain]; 0.2*force[age, strain]*L[age, hiv, strain]
  settling: E[age, hiv, strain] -> L[age, hiv, strain]; kappa*E[age, hiv, strain]
  fast: E[age, hiv, strain] -> I[age, hiv, strain]; risk[hiv]*epsilon*E[age, hiv, strain]
  slow: L[age, hiv, strain] -> I[age, hiv, strain]; risk[hiv]*nu*L[age, hiv, strain]
  detection: I[age, hiv, strain] -> T[age, hiv, strain]; tau*cdr(t)*I[age, hiv, strain]
  failure: T[age, hiv, strain] -> I[age, hiv, strain]; fail[strain]*T[age, hiv, strain]
  resistance: T[age, hiv, ds] -> I[age, hiv, dr]; 0.02*T[age, hiv, ds]
  cure: T[age, hiv, strain] -> R[age, hiv]; 1.6*T[age, hiv, strain]
  tb_death: I[age, hiv, strain] -> ; delta*I[age, hiv, strain]
  hiv_infection: each[neg] -> each[pos]; h*each
  ageing: each[age] -> each[age+1]; a*each
  death: each[age] -> ; mu[age]*each
infected: [E, L, I, T]
new_infections: [infection, again, reinfection]
initial:
  S[age, hiv]: 1e5
  E[age, hiv, strain]: 0
  L[age, hiv, strain]: 0
  I[age, hiv, strain]: 10
  T[age, hiv, strain]: 0
  R[age, hiv]: 0
parameters:
  beta: {value: 8, range: 40%}
  fitness[strain]: {ds: 1, dr: {range: [0.5, 1]}}
  risk[hiv]: {neg: 1, pos: {range: [3, 10]}}
  fail[strain]: {ds: 0.2, dr: {range: [0.4, 1.5]}}
  births: {value: 0.035, range: 30%}
  mu[age]: {value: 0.015, range: 30%}
  h: {value: 0.002, range: [0, 0.004]}
  a: AGEING
  kappa: {value: 0.9, range: 25%}
  epsilon: {value: 0.1, range: 25%}
  nu: {value: 0.001, range: 25%}
  tau: {value: 2, range: 25%, lever: true}
  gain: {value: 0.3, range: 25%}
  delta: {value: 0.3, range: 25%}
outcomes:
  cases: {cumulative: sum(fast) + sum(slow)}
