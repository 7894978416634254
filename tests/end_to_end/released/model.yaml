format: 1
title: SIR with births
time_unit: year
equations:
  dS/dt: mu*1000 - force*S - mu*S
  dI/dt: force*S - (gamma + mu)*I
where:
  force: beta*I/1000
infected: [I]
new_infections:
  I: force*S
initial: {S: 990, I: 10}
parameters:
  beta: {value: 3, range: [2, 4], label: Contact rate}
  gamma: {value: 1, range: [0.5, 1.5], lever: true}
  mu: 0.02
outcomes:
  peak_I: {peak: I}
