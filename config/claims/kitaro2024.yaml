# What Kitaro, Bole and Rao (2024) print, in the model file's names. The reading and the causes are model-labelled.
# The horizon, and the values for the curves of Figs 6-10, are our assumption.
format: 1
duration: 50

where:
  leave_E: c + b + e
  leave_I: c + h + f + g + j
  c_star: b*(2*c + f + j + g + h) + 3*c^2 + 2*c*(f + g + h + j + e) + e*(f + g + h + j)

claims:
  - {claim: Formula for R0, source: eq 4, value: R0, formula: a*b*A/(c*leave_E*leave_I)}
  - {claim: R0 at the values of Fig 4, source: "§3.9, Fig 4", value: R0, printed: 0.88}
  - claim: R0 at the values of Fig 5
    source: §3.9, Fig 5
    value: R0
    set: &figure5 {b: 0.15, e: 0.0075, f: 0.075, g: 0.165, h: 0.125, j: 0.315, l: 0.075, m: 0.0725}
    printed: 7.39

  - {claim: Forward index of a, source: Table 1, index: a, printed: 1}
  - {claim: Forward index of b, source: Table 1, index: b, printed: 0.7537}
  - {claim: Forward index of c, source: Table 1, index: c, printed: -0.6291, instead: {set: {g: 0.5}}}
  - {claim: Formula for the forward index of c, source: §3.8, index: c, formula: -c_star/(leave_E*leave_I)}
  - {claim: Forward index of e, source: Table 1, index: e, printed: -0.7389}
  - claim: Forward index of f
    source: Table 1
    index: f
    printed: -0.1608
    cause: &other_g the table seems to be computed with g = 0.5, where it lists 0.4
    instead: {set: {g: 0.5}}
  - {claim: Forward index of g, source: Table 1, index: g, printed: -0.3215, cause: *other_g, instead: {set: {g: 0.5}}}
  - {claim: Forward index of h, source: Table 1, index: h, printed: -0.1768, cause: *other_g, instead: {set: {g: 0.5}}}
  - claim: Forward index of i
    source: Table 1
    index: i
    printed: -0.3312
    cause: R0 does not contain i, and the number seems to be the index of j, with g = 0.5
    instead: {index: j, set: {g: 0.5}}

  - {claim: Endemic S, source: §3.7, endemic: S, formula: leave_E*leave_I/(a*b)}
  - {claim: Endemic E, source: §3.7, endemic: E, formula: leave_I*I/b}
  - claim: Endemic I
    source: §3.7
    endemic: I
    formula: (A - c*S)/(a*S - d/(c + d)*(j + h*m/(c + i + m) + l*g/(c + k + l) + e*leave_I/b))
  - {claim: Endemic D, source: §3.7, endemic: D, formula: g*I/(c + k + l)}
  - {claim: Endemic X, source: §3.7, endemic: X, formula: h*I/(c + i + m)}
  - claim: Endemic R
    source: §3.7
    endemic: R
    formula: I*(h*m/(c + i + m) + j + g/(c + k + l) + e*leave_I/b)/(c + d)
    cause: the term in g has no factor l, which it has in the formula for I
    instead:
      formula: I*(h*m/(c + i + m) + j + l*g/(c + k + l) + e*leave_I/b)/(c + d)

  - {claim: The disease-free state is globally stable if R0 < 1, source: Theorem 3, equilibrium: disease_free, is: globally_stable, when: R0 < 1}
  - claim: The endemic state is globally stable if R0 > 1
    source: Theorem 4
    equilibrium: endemic
    is: globally_stable
    when: R0 > 1
    note: the paper's function is 0 at every state with the endemic total, and its derivative leaves out the deaths from TB, so it proves nothing

  - claim: TB dies out at the values of Fig 4
    source: Fig 4
    final: I
    trend: dies_out
    cause: R0 is above 1 at these values, and the early fall is a trough
  - {claim: TB persists at the values of Fig 5, source: Fig 5, final: I, set: *figure5, trend: persists}

  - {claim: Chemoprophylaxis lowers I, source: Fig 6, peak: I, trend: falls, vary: &prophylaxis {e: [0, 0.75, 1.5]}}
  - {claim: Chemoprophylaxis lowers D, source: Fig 7, peak: D, trend: falls, vary: *prophylaxis}
  - {claim: Chemoprophylaxis lowers X, source: Fig 8, peak: X, trend: falls, vary: *prophylaxis}
  - {claim: Treatment lowers I, source: Fig 10, peak: I, trend: falls, vary: &treatment {j: [0.515, 0.9]}}
  - {claim: Treatment lowers D, source: Fig 10, peak: D, trend: falls, vary: *treatment}
  - {claim: Treatment lowers X, source: Fig 10, peak: X, trend: falls, vary: *treatment}
