# A closed SIS model with a leaky vaccine (Kribs-Zaleta and Velasco-Hernández 2000).
equations:
  dS/dt: -beta*S*I/N - phi*S + g*I + theta*V
  dV/dt: phi*S - sigma*beta*V*I/N - theta*V
  dI/dt: beta*(S + sigma*V)*I/N - g*I
where: {N: S + V + I}
infected: [I]
new_infections: {I: beta*(S + sigma*V)*I/N}
disease_free: {S: 1000*theta/(theta + phi), V: 1000*phi/(theta + phi)}
initial: {S: 900, V: 0, I: 100}
parameters:
  beta: {value: 5, range: 20%}
  g: {value: 1, range: 20%}
  phi: {value: 0.05, lever: raise}
  theta: {value: 0.01, range: 50%}
  sigma: {value: 0.05, range: 50%}
