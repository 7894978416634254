# Deaths by disease leave more bites for each host.
equations:
  dS/dt: 10 - beta*Y*S/N - 0.01*S + g*I
  dI/dt: beta*Y*S/N - (0.01 + g + d)*I
  dX/dt: 1e5 - 2*X*I/N - X
  dY/dt: 2*X*I/N - Y
where: {N: S + I}
infected: [I, Y]
new_infections: {I: beta*Y*S/N, Y: 2*X*I/N}
initial: {S: 900, I: 100, X: 1e5, Y: 10}
parameters: {beta: {value: 0.002, range: 20%}, g: {value: 0.2, range: 50%, lever: raise}, d: {range: [0, 0.1]}}
