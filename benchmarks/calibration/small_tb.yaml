# TB with fast and slow latency, for simulation-based calibration. The rates are our assumptions.
time_unit: year
equations:
  dS/dt: mu*N + death*I - force*S - mu*S
  dE/dt: force*(S + 0.2*L) - (fast + 1.9 + mu)*E
  dL/dt: 1.9*E + (detection + 0.2)*I - (slow + 0.2*force + mu)*L
  dI/dt: fast*E + slow*L - (detection + 0.2 + death + mu)*I
where:
  N: S + E + L + I
  force: beta*I/N
  incidence: 1e5*(fast*E + slow*L)/N
initial: {S: 700000, E: 7000, L: 290000, I: 3000}
parameters:
  mu: 0.02
  beta: {range: [4, 16]}
  fast: {distribution: lognormal, meanlog: -1.8, sdlog: 0.3}
  slow: {distribution: lognormal, meanlog: -6.9, sdlog: 0.6}
  detection: {range: [0.3, 1.5]}
  death: {range: [0.1, 0.4]}
outcomes:
  final_incidence: {final: incidence}
