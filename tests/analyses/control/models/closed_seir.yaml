equations:
  dS/dt: -beta*S*I/1000
  dE/dt: beta*S*I/1000 - k*E
  dI/dt: k*E - g*I
  dR/dt: g*I
infected: [E, I]
new_infections: {E: beta*S*I/1000}
disease_free: {S: 1000}
initial: {S: 990, E: 0, I: 10, R: 0}
parameters: {beta: {value: 2, range: 20%}, k: {range: [0.01, 2]}, g: {value: 1, range: 20%, lever: raise}}
