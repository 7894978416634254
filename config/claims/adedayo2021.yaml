# What Adedayo, Akande and Ugwu (2021) print, in the model file's names. The reading and the causes are model-labelled.
# The times, and the values for the curves of the figures, are our assumption.
format: 1
duration: 5

claims:
  - claim: Formula for R0
    source: eq 112
    value: R0
    formula: sqrt(beta*Lambda*alpha/(mu*(mu + alpha)*(gamma1 + r1 + mu + delta1)))
    cause: the formula is the square root of R0, as transfers are counted among the new infections, so its threshold is the same
    instead: {value: sqrt(R0)}
  - claim: The disease-free state is always stable
    source: eq 120
    equilibrium: disease_free
    is: stable
    when: always
    cause: a sign in the third eigenvalue hides the condition R0 < 1
    instead: {when: R0 < 1}
  - {claim: The disease-free state is globally stable if R0 < 1, source: Theorem 3.9.1, equilibrium: disease_free, is: globally_stable, when: R0 < 1}
  - {claim: The disease-free state is unstable if R0 > 1, source: Theorem 3.9.1, equilibrium: disease_free, is: unstable, when: R0 > 1}
  - claim: An endemic state exists
    source: Conclusion
    value: R0
    not_checkable: the paper gives no formula or values for it, and those of Table 2 put R0 under 1

  - claim: Series, t² term of S
    source: Homotopy series
    series: S
    order: 2
    formula: (sigma*dR - beta*(dS*I + S*dI) - mu*dS)/2
    note: &restored our copy of the text is damaged here, and the term is restored from fragments, so a match is weak evidence
  - claim: Series, t² term of E
    source: Homotopy series
    series: E
    order: 2
    formula: (beta*(dS*I + S*dI) - (mu + alpha)*dE)/2
    note: *restored
  - claim: Series, t² term of I
    source: Homotopy series
    series: I
    order: 2
    formula: (alpha*dE - (gamma1 + r1 + mu + delta1)*dI)/2
    note: *restored
  - claim: Series, t² term of T_N
    source: Homotopy series
    series: T_N
    order: 2
    formula: (gamma1*dI - (gamma2 + r2 + mu + delta2)*dT_N)/2
    note: *restored
  - claim: Series, t² term of T_D
    source: Homotopy series
    series: T_D
    order: 2
    formula: (gamma2*dT_N - (r3 + mu + delta3)*dT_D)/2
    note: *restored
  - claim: Series, t² term of R
    source: Homotopy series
    series: R
    order: 2
    formula: (r1*dI - r2*dT_N - r3*dT_D + (mu + sigma)*dR)/2
    cause: three signs are reversed
    instead:
      formula: (r1*dI + r2*dT_N + r3*dT_D - (mu + sigma)*dR)/2

  - {claim: beta lowers S, source: Fig 2, final: S, trend: falls, vary: {beta: [3e-5, 9e-5]}}
  - {claim: beta raises E, source: Fig 3, final: E, trend: rises, vary: {beta: [3e-5, 9e-5]}}
  - {claim: gamma1 lowers T_N, source: Fig 4, final: T_N, trend: falls, vary: {gamma1: [0.1, 0.5]}, cause: gamma1 feeds T_N}
  - {claim: gamma2 lowers T_D, source: Fig 5, final: T_D, trend: falls, vary: {gamma2: [0.2, 0.6]}, cause: gamma2 feeds T_D}
  - {claim: gamma1 lowers I, source: Fig 6, final: I, trend: falls, vary: {gamma1: [0.1, 0.5]}}
  - claim: The cure rates raise R
    source: Fig 7
    peak: R
    duration: 50
    trend: rises
    vary: {r1: [r1, 2*r1], r2: [r2, 2*r2], r3: [r3, 2*r3]}
    note: the curves cross after the peak
