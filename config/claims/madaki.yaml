# What Madaki, Jatau and Sambo print, in the model file's names. The reading and the causes are model-labelled.
format: 1

where:
  K1: mu + eta
  K2: mu + epsilon
  K3: mu + alpha + gamma + sigma
  K4: mu + alpha1 + delta
  K5: mu + rho
  # The numerator is printed twice, differently: this is the first. We read the denominator's p as rho.
  K6: K4*K5*(beta*epsilon*Lambda*(p*K1 + eta*(1 - p)) - mu*K1*K2*K3)
  K7: beta*K1*(K2*K3*K4*K5 - rho*epsilon*(gamma*K4 - delta*sigma))
  # Ours, not printed: K7 with the sign that the equations give.
  K7_derived: beta*K1*(K2*K3*K4*K5 - rho*epsilon*(gamma*K4 + delta*sigma))

claims:
  - claim: R0 without resistance
    source: Discussion
    value: R0
    set: {sigma: 0}
    printed: 0.865116
    note: the disease persists where R0 is above 1
    cause: the printed number is R0 without three factors of its denominator, mu, mu + eta and mu + epsilon
    instead: {value: R0*mu*K1*K2}
  - {claim: R0 at 25% resistance, source: Discussion, value: R0, set: {sigma: 0.25}, printed: 0.907885}
  - {claim: R0 at 75% resistance, source: Discussion, value: R0, set: {sigma: 0.75}, printed: 0.751353}

  - claim: Resistance raises infection
    source: Fig 1.1
    final: I
    duration: 1  # our choice of time
    trend: rises
    vary: {sigma: [0, 0.25, 0.75]}
    cause: sigma moves people from I to R_ES, and it is their sum that rises
    instead: {final: I + R_ES}

  # The paper's values have no endemic state. Without infant immunity there is one.
  - claim: Endemic I
    source: after eq 11
    endemic: I
    set: {p: 1}
    formula: K6/K7
    cause: the sign of delta*sigma in K7 is reversed
    instead: {formula: K6/K7_derived}
  - claim: Endemic E
    source: after eq 11
    endemic: E
    set: {p: 1}
    formula: K2*K3*K6/(epsilon*K7)
    cause: there is an extra factor K2, besides the sign in K7
    instead: {formula: K3*K6/(epsilon*K7_derived)}
  - claim: Endemic R_ES
    source: after eq 11
    endemic: R_ES
    set: {p: 1}
    formula: sigma*K3*K6/(K4*K7)
    cause: there is an extra factor K3, besides the sign in K7
    instead: {formula: sigma*K6/(K4*K7_derived)}
