# The second strain has the lower R0, and is the one that lasts.
equations:
  dS/dt: 20 - beta*S*(A + 0.8*B)/1000 - 0.02*S
  dA/dt: beta*S*A/1000 - 2.02*A
  dB/dt: 0.8*beta*S*B/1000 - 0.52*B - 1.5*B/(1 + B/beds) + 0.01*A
infected: [A, B]
new_infections: {A: beta*S*A/1000, B: 0.8*beta*S*B/1000}
initial: {S: 900, A: 10, B: 10}
parameters: {beta: {value: 3, range: 20%}, beds: {range: [0.1, 2]}}
