# What Gilbert et al. (2019) print, in the model file's names. The reading and the causes are model-labelled.
# The horizon, and the beta that puts R0 under 1, are our assumption.
format: 1
duration: 50

where:
  K1: d + gamma
  K2: (1 - k)*epsilon
  K3: tau + psi + d + delta1
  K4: epsilon + d + delta2
  top: beta*Lambda*gamma*(K4 + eta*tau)/d
  R0_eq36: top/(K1*(K3*K4 - k*epsilon*tau) - K2*gamma*tau)

claims:
  - claim: Formula for R0, as derived
    source: §3.3
    value: R0
    formula: top/(K1*K3*K4 - k*epsilon*tau - K2*gamma*tau)
    cause: the bracket that eq 3.6 has around K3*K4 - k*epsilon*tau is absent
    instead: {formula: R0_eq36}
  - claim: Formula for R0, as recalled in the proof
    source: Theorem 3.4
    value: R0
    formula: top/(K1*K3*K4 - k*epsilon*tau - K3*gamma*tau)
    cause: the same bracket is absent, and K3 stands in the place of K2
    instead: {formula: R0_eq36}
  - {claim: "Formula for R0, as used in the proof", source: eq 3.6, value: R0, formula: R0_eq36}

  - {claim: The disease-free state is globally stable if R0 < 1, source: Theorem 3.4, equilibrium: disease_free, is: globally_stable, when: R0 < 1}
  - claim: The endemic state without treatment is globally stable
    source: Theorem 3.5
    equilibrium: endemic
    is: globally_stable
    when: R0 > 1
    set: {tau: 0}
    note: the paper takes T = 0, and writes R0 > 0 where we read R0 > 1

  - claim: S is 0 at the endemic state
    source: §3.2
    endemic: S
    formula: 0  # exactly: `printed: 0` would allow anything up to 0.5
    cause: the endemic state leaves out the infection term, which eq 3.2 has
    instead:
      formula: Lambda/(beta*(I + eta*T) + d)

  - {claim: S falls over time, source: Fig 4.1, final: S, trend: falls}
  - {claim: E rises over time, source: Fig 4.1, final: E, trend: rises}
  - {claim: I rises over time, source: Fig 4.1, final: I, trend: rises}
  - {claim: T rises over time, source: Fig 4.1, final: T, trend: rises}
  - {claim: R rises over time, source: Fig 4.2, final: R, trend: rises}
  - {claim: T dies out if R0 < 1, source: Fig 4.3, final: T, set: {beta: 1e-5}, trend: dies_out}
  - {claim: T persists if R0 > 1, source: Fig 4.3, final: T, trend: persists}

  - claim: Treatment, with other measures, ends TB
    source: §V
    index: tau
    not_checkable: the other measures are not in the model
    note: the treated still infect and are never cured, so tau alone raises R0
