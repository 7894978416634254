# Reinfection gives this model a backward bifurcation. Every label is one that a careless format would take for markup.
format: 1
title: "<b>50% & more_</b> <script>document.title='x'</script>"
source: 'Müller, Łukasz & Nguyễn: $x$ \input{x} Ж'
time_unit: day
equations:
  dS/dt: Lambda - beta*S*I_a/N - mu*S
  dE/dt: beta*S*I_a/N - p*beta*E*I_a/N - (mu + k)*E
  dI_a/dt: p*beta*E*I_a/N + k*E - (mu + τ1 + extra_death_rate)*I_a
  dTreated/dt: τ1*I_a - mu*Treated
where:
  N: S + E + I_a + Treated
infected: [E, I_a]
new_infections:
  E: beta*S*I_a/N
initial: {S: 24000, E: 6000, I_a: 400, Treated: 0}
parameters:
  Lambda: {value: 417, label: "=1+1", unit: "@people | day", source: "#N/A"}
  beta: {value: 9, range: 30%, lever: true, label: "<b>50% & more_</b>", unit: "$/m²"}
  mu: {value: 0.016, label: '$x$ and $\frac{', source: "[a](http://example.invalid) *b* `c` ~d~"}
  k: {distribution: lognormal, ci95: [0.003, 0.008], label: '\input{x}', source: "a -- b ^ {c} \"d\""}
  p: {value: 0.6, range: 25%, label: "Taux de réinfection ω, which has a label so long that no figure has room for it"}
  τ1: {value: 2, range: [1.5, 2.5], lever: true, label: _treatment}
  extra_death_rate: 0.1
outcomes:
  cured: {cumulative: τ1*I_a, higher_is_better: true, label: "=1+1 $x$", unit: "<i>"}
  peak_I_a: {peak: I_a}
  constant: {value: 2*mu}
  failing: {value: log(p - 0.6), label: '\input{x}'}
