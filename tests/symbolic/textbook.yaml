# Correct models of many shapes, whose R0 and equilibria are known. None may raise a warning.
seir:
  equations:
    dS/dt: Lambda - beta*S*I/N - mu*S + omega*R
    dE/dt: beta*S*I/N - (sigma + mu)*E
    dI/dt: sigma*E - (gamma + delta + mu)*I
    dR/dt: gamma*I - (omega + mu)*R
  where: {N: S + E + I + R}
  infected: [E, I]
  new_infections: {E: beta*S*I/N}
  initial: {S: 990, E: 0, I: 10, R: 0}
  parameters: {Lambda: 20, beta: {value: 3, range: 25%}, mu: 0.02, sigma: 0.5, gamma: 1, delta: 0.1, omega: 0.05}

fast_and_slow:
  equations:
    dS/dt: Lambda - beta*S*I - mu*S
    dL/dt: (1 - p)*beta*S*I - (v + mu)*L
    dI/dt: p*beta*S*I + v*L - (mu + muT + c)*I + r*R
    dR/dt: c*I - (r + mu)*R
    dCases/dt: p*beta*S*I + v*L
    dDead/dt: mu*(S + L + I + R) + muT*I
  infected: [L, I, R]
  new_infections: {L: (1 - p)*beta*S*I, I: beta*S*I*p}
  initial: {S: 1000, L: 0, I: 1, R: 0, Cases: 0, Dead: 0}
  parameters: {Lambda: 40, beta: 0.002, mu: 0.02, p: {value: 0.1, range: [0, 1]}, v: 0.004, muT: 0.14, c: 0.06, r: 0.01}

vector:
  equations:
    dSh/dt: Lh - a*b*Sh*Iv/Nh - muh*Sh
    dIh/dt: a*b*Sh*Iv/Nh - (r + muh)*Ih
    dRh/dt: r*Ih - muh*Rh
    dSv/dt: Lv - a*c*Sv*Ih/Nh - muv*Sv
    dEv/dt: a*c*Sv*Ih/Nh - (n + muv)*Ev
    dIv/dt: n*Ev - muv*Iv
  where: {Nh: Sh + Ih + Rh}
  infected: [Ih, Ev, Iv]
  new_infections: {Ih: a*b*Sh*Iv/Nh, Ev: a*c*Sv*Ih/Nh}
  initial: {Sh: 1000, Ih: 1, Rh: 0, Sv: 5000, Ev: 0, Iv: 0}
  parameters: {Lh: 0.04, Lv: 500, muh: 0.00004, muv: 0.1, a: 0.3, b: 0.5, c: 0.4, r: 0.05, n: 0.1}

ross_macdonald:
  equations:
    dx/dt: m*a*b*z*(1 - x) - r*x
    dy/dt: a*c*x*(1 - y - z) - (n + g)*y
    dz/dt: n*y - g*z
  infected: [x, y, z]
  new_infections: {x: m*a*b*z*(1 - x), y: a*c*x*(1 - y - z)}
  initial: {x: 0.01, y: 0, z: 0}
  parameters: {m: 4, a: 0.3, b: 0.5, c: 0.4, r: 0.05, n: 0.1, g: 0.1}

aquatic_stage:
  equations:
    dS/dt: mu*H - b*S*Z/H - mu*S
    dI/dt: b*S*Z/H - (r + mu)*I
    dA/dt: phi*(1 - A/K)*(X + Z) - (g + muA)*A
    dX/dt: g*A - c*X*I/H - m*X
    dZ/dt: c*X*I/H - m*Z
  infected: [I, Z]
  new_infections: {I: b*S*Z/H, Z: c*X*I/H}
  initial: {S: 999, I: 1, A: 3000, X: 3000, Z: 0}
  parameters: {H: 1000, mu: 0.001, b: 0.3, c: 0.3, r: 0.2, phi: 6, K: 3000, g: 0.08, muA: 0.25, m: 0.1}

two_strains:  # with superinfection, so that they can live together
  equations:
    dS/dt: Lambda - (b1*I1 + b2*I2)*S - mu*S
    dI1/dt: b1*S*I1 - k*b2*I1*I2 - (mu + d1)*I1
    dI2/dt: b2*S*I2 + k*b2*I1*I2 - (mu + d2)*I2
  infected: [I1, I2]
  new_infections: {I1: b1*S*I1, I2: b2*(S + k*I1)*I2}
  initial: {S: 100, I1: 1, I2: 1}
  parameters: {Lambda: 10, mu: 0.1, b1: 0.02, b2: 0.01, k: 2, d1: 0.1, d2: 0.7}

two_groups:
  equations:
    dS1/dt: L1 - (b11*I1 + b12*I2)*S1 - mu*S1 + g1*I1
    dI1/dt: (b11*I1 + b12*I2)*S1 - (mu + g1)*I1
    dS2/dt: L2 - (b21*I1 + b22*I2)*S2 - mu*S2 + g2*I2
    dI2/dt: (b21*I1 + b22*I2)*S2 - (mu + g2)*I2
  infected: [I1, I2]
  new_infections: {I1: (b11*I1 + b12*I2)*S1, I2: (b21*I1 + b22*I2)*S2}
  initial: {S1: 100, I1: 1, S2: 300, I2: 0}
  parameters: {L1: 10, L2: 30, mu: 0.1, b11: 0.02, b12: 0.001, b21: 0.002, b22: 0.003, g1: 1, g2: 0.7}

logistic:
  equations:
    dS/dt: b*N - (d + (b - d)*N/K)*S - beta*S*I - nu*S + omega*V
    dV/dt: nu*S - omega*V - (d + (b - d)*N/K)*V
    dI/dt: beta*S*I - (gamma + d + (b - d)*N/K)*I
    dR/dt: gamma*I - (d + (b - d)*N/K)*R
  where: {N: S + V + I + R}
  infected: [I]
  new_infections: {I: beta*S*I}
  initial: {S: 50, V: 0, I: 1, R: 0}
  parameters: {b: 0.5, d: 0.2, K: 1000, beta: 0.01, gamma: 2, nu: 0.3, omega: 0.1}

logistic_births:
  equations:
    dS/dt: r*N*(1 - N/K) - beta*S*I - mu*S
    dI/dt: beta*S*I - (gamma + mu)*I
    dR/dt: gamma*I - mu*R
  where: {N: S + I + R}
  infected: [I]
  new_infections: {I: beta*S*I}
  initial: {S: 1500, I: 1, R: 0}
  parameters: {r: 0.5, K: 1000, beta: 0.01, gamma: 2, mu: 0.1}

closed_sir:
  equations:
    dS/dt: -beta*S*I/N0
    dI/dt: beta*S*I/N0 - gamma*I
    dR/dt: (1 - f)*gamma*I
    dD/dt: f*gamma*I
  infected: [I]
  new_infections: {I: beta*S*I/N0}
  disease_free: {S: N0}
  initial: {S: N0 - 1, I: 1, R: 0, D: 0}
  parameters: {N0: 1000, beta: 0.3, gamma: 0.1, f: 0.01}

closed_sirs:
  equations:
    dS/dt: mu*N - beta*S*I/N + omega*R - mu*S
    dI/dt: beta*S*I/N - (gamma + mu)*I
    dR/dt: gamma*I - (omega + mu)*R
  where: {N: S + I + R}
  infected: [I]
  new_infections: {I: beta*S*I/N}
  disease_free: {S: 1000}
  initial: {S: 999, I: 1, R: 0}
  parameters: {beta: 0.3, gamma: 0.1, omega: 0.01, mu: 0.001}

reinfection:  # Feng, Castillo-Chavez and Capurro's exogenous reinfection, which bifurcates backward
  equations:
    dS/dt: Lambda - beta*S*I/N - mu*S
    dE/dt: beta*S*I/N - p*beta*E*I/N - (mu + k)*E + beta*T*I/N
    dI/dt: p*beta*E*I/N + k*E - (mu + r)*I
    dT/dt: r*I - beta*T*I/N - mu*T
  where: {N: S + E + I + T}
  infected: [E, I]
  new_infections: {E: beta*(S + T)*I/N}
  initial: {S: 24000, E: 900, I: 100, T: 0}
  parameters: {Lambda: 400, beta: 7.6, p: 0.4, mu: 0.016, k: 0.005, r: 2}

leaky_vaccine:
  equations:
    dS/dt: (1 - p - q)*Lambda - force*S - (mu + nu)*S + omega*V
    dV/dt: (p + q)*Lambda + nu*S - (1 - e)*force*V - (mu + omega)*V
    dI/dt: force*(S + (1 - e)*V) - (mu + gamma)*I
    dR/dt: gamma*I - mu*R
  where: {N: S + V + I + R, force: beta*I/N}
  infected: [I]
  new_infections: {I: force*S + force*V - e*force*V}
  initial: {S: 1000, V: 0, I: 1, R: 0}
  parameters: {Lambda: 20, mu: 0.02, p: 0.3, q: 0.1, nu: 0.1, omega: 0.05, e: 0.8, beta: 5, gamma: 1}

water_borne:
  equations:
    dS/dt: Lambda - (bI*I + bW*W/(K + W))*S - mu*S
    dI/dt: (bI*I + bW*W/(K + W))*S - (gamma + delta + mu)*I
    dR/dt: gamma*I - mu*R
    dW/dt: xi*I - decay*W
  infected: [I, W]
  new_infections: {I: (bI*I + bW*W/(K + W))*S}
  initial: {S: 1000, I: 1, R: 0, W: 0}
  parameters: {Lambda: 1, mu: 0.001, bI: 0.0001, bW: 1, K: 1000000, gamma: 0.2, delta: 0.01, xi: 100, decay: 0.3}

vertical:
  equations:
    dS/dt: Lambda - q*b*I - beta*S*I - mu*S
    dI/dt: beta*S*I + q*b*I - (gamma + mu)*I - min(tau*I, capacity)
    dR/dt: gamma*I + min(tau*I, capacity) - mu*R
  infected: [I]
  new_infections: {I: beta*S*I + q*b*I}
  initial: {S: 500, I: 1, R: 0}
  parameters: {Lambda: 20, b: 0.02, q: 0.3, beta: 0.001, mu: 0.02, gamma: 0.2, tau: 0.3, capacity: 50}
