# Nothing varies, and t swings without a period, so there is no R0 either.
format: 1
equations:
  dS/dt: -beta*(1 + 0.2*sin(t^2))*S*I
  dI/dt: beta*(1 + 0.2*sin(t^2))*S*I - gamma*I
infected: [I]
new_infections: {I: beta*(1 + 0.2*sin(t^2))*S*I}
disease_free: {S: 1}
initial: {S: 0.99, I: 0.01}
parameters:
  beta: {value: 2, lever: true}
  gamma: 1
outcomes:
  peak_I: {peak: I}
