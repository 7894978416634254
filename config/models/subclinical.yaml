# `national`, with a stage of TB that transmits before it has symptoms. docs/national.md explains it.
extends: national.yaml
title: National TB model with subclinical disease
compartments:
  A[age, hiv, strain]: Subclinical TB
where:
  N[age]: sum(S[age, *] + E[age, *, *] + L[age, *, *] + A[age, *, *] + I[age, *, *] + T[age, *, *])
  cases[age, strain]: infectiousness[age]*sum(silent*A[age, *, strain] + I[age, *, strain] + (1 - success[strain])*T[age, *, strain])
  onset[age, hiv, strain]: symptoms[age, hiv, strain] + early_detection[age, hiv, strain]    # TB that clears unnoticed is not counted
  found: sum(detection) + sum(early_detection)
  notifications: 1e5*found/sum(N)
  spending: 2*sum(course_cost*T) + test_cost*testing*(1 + testing)*found + screen_cost*screening*(1 + screening)*sum(N) + prevention_cost*(1 + prevention)*sum(prevented)
flows:
  fast_onset: E[age, hiv, strain] -> A[age, hiv, strain]; fast*risk[hiv]*E[age, hiv, strain]
  slow_onset: L[age, hiv, strain] -> A[age, hiv, strain]; slow*risk[hiv]*L[age, hiv, strain]
  symptoms: A[age, hiv, strain] -> I[age, hiv, strain]; worsening*(1 + 2*untreated[hiv])*A[age, hiv, strain]
  regression: A[age, hiv, strain] -> L[age, hiv, strain]; clearing*(1 - untreated[hiv])*A[age, hiv, strain]
  early_detection: A[age, hiv, strain] -> T[age, hiv, strain]; 0.5*screening*A[age, hiv, strain]
infected: [E, L, A, I, T]
initial: {A: 0}
parameters:
  silent: {range: [0.2, 1], label: Relative infectiousness of subclinical TB, source: Our assumption, assumed: true}
  worsening: {distribution: lognormal, ci95: [0.5, 4], label: Onset of symptoms, unit: 1/year, source: Our assumption, assumed: true}
  clearing: {distribution: lognormal, ci95: [0.1, 1.5], label: Subclinical TB that clears, unit: 1/year, source: Our assumption, assumed: true}
