# What Andrawus et al. (2020) print, in the model file's names. The reading and the causes are model-labelled.
# The paper gives no horizon and no values for the curves of its figures: those here are our assumption.
format: 1
duration: 50

where:
  K1: mu + sigma
  K2: gamma1 + tau1 + mu + delta1
  K3: gamma2 + tau2 + mu + delta2
  K4: tau3 + mu + delta3
  Rc: beta*sigma/(K1*K2)
  A1: K1*K2*(K3*K4*(K1*K2 + delta1*sigma + delta2*gamma1*sigma) - delta3*gamma1*gamma2*sigma)
  A2: mu*K1*K2*K3*K4*(1 - Rc)
  # Ours, not printed: the A1 that eqs 19 and 20 lead to.
  A1_derived: K1*K2*K3*K4 - sigma*(delta1*K3*K4 + delta2*gamma1*K4 + delta3*gamma1*gamma2)

claims:
  - {claim: Formula for R0, source: eq 18, value: R0, formula: Rc}
  - {claim: The disease-free state is stable if R0 < 1, source: Lemma 3, equilibrium: disease_free, is: stable, when: R0 < 1}
  - {claim: The disease-free state is unstable if R0 > 1, source: Lemma 3, equilibrium: disease_free, is: unstable, when: R0 > 1}

  - claim: Endemic S, given the force of infection
    source: eq 19
    endemic: S
    formula: Lambda/(force + mu)
  - claim: Endemic E, given the force of infection
    source: eq 19
    endemic: E
    formula: force*Lambda/(K1*(force + mu))
  - claim: Endemic I, given the force of infection
    source: eq 19
    endemic: I
    formula: force*sigma*Lambda/(K1*K2*(force + mu))
  - claim: Endemic R1, given the force of infection
    source: eq 19
    endemic: R1
    formula: force*gamma1*sigma*Lambda/(K1*K2*K3*(force + mu))
  - claim: Endemic R2, given the force of infection
    source: eq 19
    endemic: R2
    formula: force*gamma1*gamma2*sigma*Lambda/(K1*K2*K3*K4*(force + mu))
  - claim: Endemic R, given the force of infection
    source: eq 19
    endemic: R
    formula: force*sigma*Lambda*(K3*K4*tau1 + K4*tau2*gamma1 + tau3*gamma1*gamma2)/(mu*K1*K2*K3*K4*(force + mu))

  - claim: Endemic force of infection, from the quadratic
    source: eqs 21-23
    endemic: force
    formula: -A2/A1
    cause: some signs and factors in A1 differ from those that eqs 19 and 20 give
    instead: {formula: -A2/A1_derived}
  - claim: Endemic force of infection, in closed form
    source: eq 25
    endemic: force
    formula: mu*K1*K2*K3*K4*(Rc - 1)/A2
    cause: A2 stands in the place of A1, which makes the value -1 for all parameters
    instead: {formula: mu*K1*K2*K3*K4*(Rc - 1)/A1_derived}

  - claim: The endemic eigenvalues are all real
    source: eqs 28-33
    equilibrium: endemic
    eigenvalues: real
    cause: the Jacobian of eq 26 holds the force of infection constant
  - claim: Formulas for the endemic eigenvalues
    source: eqs 28-33
    equilibrium: endemic
    eigenvalues: [-force - mu, -K1, -K2, -K3, -K4, -mu]
    cause: the Jacobian of eq 26 holds the force of infection constant
  - {claim: The endemic state is stable if R0 > 1, source: Lemma 4 and Conclusion, equilibrium: endemic, is: stable, when: R0 > 1}

  - claim: Treatment lowers I
    source: Fig 2
    peak: I
    trend: falls
    vary: &treatment {tau1: [0.1, 0.5, 0.9], tau2: [0.1, 0.5, 0.9], tau3: [0.1, 0.5, 0.9]}
  - {claim: Treatment lowers R1, source: Fig 3, peak: R1, trend: falls, vary: *treatment}
  - {claim: Treatment lowers R2, source: Fig 4, peak: R2, trend: falls, vary: *treatment}
  - {claim: Treatment raises R, source: Fig 5, final: R, trend: rises, vary: *treatment}
