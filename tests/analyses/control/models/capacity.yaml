# Treatment saturates when a ten-thousandth of the population is ill.
equations:
  dS/dt: 2e4 - beta*S*I/1e6 - 0.02*S
  dI/dt: beta*S*I/1e6 - (0.02 + g)*I - min(r*I, r*beds)
  dR/dt: g*I + min(r*I, r*beds) - 0.02*R
infected: [I]
new_infections: {I: beta*S*I/1e6}
initial: {S: 9e5, I: 1e4, R: 0}
parameters: {beta: {value: 2, range: 20%}, g: {value: 1, range: 20%}, r: {value: 1, range: 50%, lever: raise}, beds: {range: [50, 500]}}
