# The claims of Gilbert et al. (2019), set against our frequency-dependent variant of their model.
# gilbert2019.yaml audits the paper itself. The reading and the causes are model-labelled.
# The horizon, and the beta that puts R0 under 1, are our assumption.
format: 1
duration: 50

claims:
  - claim: Formula for R0
    source: §3.3
    value: R0
    not_checkable: the paper's formulas are for mass action, and this variant is ours

  - claim: S falls over time
    source: Fig 4.1
    final: S
    trend: falls
    cause: the figure is of the paper's mass-action model, and this variant is ours
  - {claim: E rises over time, source: Fig 4.1, final: E, trend: rises}
  - {claim: I rises over time, source: Fig 4.1, final: I, trend: rises}
  - {claim: T rises over time, source: Fig 4.1, final: T, trend: rises}
  - {claim: R rises over time, source: Fig 4.2, final: R, trend: rises}
  - {claim: T dies out if R0 < 1, source: Fig 4.3, final: T, set: {beta: 1}, trend: dies_out}
  - {claim: T persists if R0 > 1, source: Fig 4.3, final: T, trend: persists}
