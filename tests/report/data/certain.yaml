# Nothing varies, and t enters the infection term, so there is no R0 either.
format: 1
equations:
  dS/dt: -beta*(1 + 0.2*sin(t))*S*I
  dI/dt: beta*(1 + 0.2*sin(t))*S*I - gamma*I
infected: [I]
new_infections: {I: beta*(1 + 0.2*sin(t))*S*I}
disease_free: {S: 1}
initial: {S: 0.99, I: 0.01}
parameters:
  beta: {value: 2, lever: true}
  gamma: 1
outcomes:
  peak_I: {peak: I}
