# The Lotka-Volterra model and priors of posteriordb's hudson_lynx_hare-lotka_volterra.
time_unit: year
equations:
  dH/dt: (alpha - beta*L)*H
  dL/dt: (delta*H - gamma)*L
initial: {H: hare0, L: lynx0}
parameters:
  alpha: {distribution: normal, mean: 1, sd: 0.5, range: [0, inf]}
  beta: {distribution: normal, mean: 0.05, sd: 0.05, range: [0, inf]}
  gamma: {distribution: normal, mean: 1, sd: 0.5, range: [0, inf]}
  delta: {distribution: normal, mean: 0.05, sd: 0.05, range: [0, inf]}
  hare0: {distribution: lognormal, meanlog: 2.302585093, sdlog: 1}
  lynx0: {distribution: lognormal, meanlog: 2.302585093, sdlog: 1}
outcomes:
  peak_hares: {peak: H}
