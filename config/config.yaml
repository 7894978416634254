# The default study: seven models from five papers on tuberculosis. docs/study-files.md explains each key.
#
# The scenarios are each paper's own interventions; their sizes are our assumption. So is every duration but
# Madaki's, and every value under `figures` that has no source beside it.
format: 1
seed: 1
outdir: results
samples: {lhs: 10000}

models:
  andrawus2020:
    file: models/andrawus2020.yaml
    claims: claims/andrawus2020.yaml
    duration: 50
    scenarios:
      treat_more: {tau1: tau1 + 0.2}
      treat_defaulters: {tau2: tau2 + 0.2, tau3: tau3 + 0.2}
    over_time: [I]
    figures:
      fig2-5:
        title: "Figures 2-5: the effect of treatment"
        show: [I, R1, R2, R]
        vary: {tau1: [0.1, 0.5, 0.9], tau2: [0.1, 0.5, 0.9], tau3: [0.1, 0.5, 0.9]}

  adedayo2021:
    file: models/adedayo2021.yaml
    claims: claims/adedayo2021.yaml
    duration: 50
    scenarios:
      less_contact: {beta: 0.8*beta}
      treat_more: {gamma1: gamma1 + 0.2}
      cure_faster: {r1: 2*r1, r2: 2*r2, r3: 2*r3}
    over_time: [I]
    series: 2
    figures:
      fig2-3:
        title: "Figures 2 and 3: the effect of transmission"
        show: [S, E]
        vary: {beta: [3e-5, 9e-5]}
      fig4_and_6:
        title: "Figures 4 and 6: the effect of first-line treatment"
        show: [T_N, I]
        vary: {gamma1: [0.1, 0.5]}
      fig5:
        title: "Figure 5: the effect of second-line treatment"
        show: [T_D]
        vary: {gamma2: [0.2, 0.6]}
      fig7:
        title: "Figure 7: the effect of the cure rates"
        show: [R]
        cases:
          as given: {}
          doubled: {r1: 2*r1, r2: 2*r2, r3: 2*r3}

  madaki:
    file: models/madaki.yaml
    claims: claims/madaki.yaml
    duration: 15
    scenarios:
      immunise_more: {p: 0.5*p}
      treat_more: {gamma: gamma + 0.2, delta: delta + 0.2}
      no_resistance: {sigma: 0}
    over_time: [I]
    figures:
      fig1_1:
        title: "Figure 1.1: the effect of resistance"
        show: [I]
        vary: {sigma: [0, 0.25, 0.75]}  # Table 2.1

  andam2013:
    file: models/andam2013.yaml
    duration: 15
    scenarios:  # no intervention is given, so these move the model's two levers
      less_contact: {beta: 0.8*beta}
      treat_more: {gamma: gamma + 0.2}
    over_time: [I]

  gilbert2019:
    file: models/gilbert2019.yaml
    claims: claims/gilbert2019.yaml
    duration: 50
    scenarios:
      treat_more: {tau: tau + 0.2}
      less_contact: {beta: 0.8*beta}
    over_time: [I]
    figures:
      fig4_1: {title: "Figure 4.1: the course of the epidemic", show: [S, E, I, T]}
      fig4_2: {title: "Figure 4.2: the recovered", show: [R]}
      fig4_3:
        title: "Figure 4.3: the treated, with R0 above and below 1"
        show: [T]  # as the text says; the caption says R
        cases:
          baseline: {}
          subcritical: {beta: 1e-5}

  gilbert2019_frequency:
    file: models/gilbert2019_frequency.yaml
    claims: claims/gilbert2019_frequency.yaml
    duration: 50
    scenarios:
      treat_more: {tau: tau + 0.2}
      less_contact: {beta: 0.8*beta}
    over_time: [I]
    figures:
      fig4_1: {title: "Figure 4.1: the course of the epidemic", show: [S, E, I, T]}
      fig4_2: {title: "Figure 4.2: the recovered", show: [R]}
      fig4_3:
        title: "Figure 4.3: the treated, with R0 above and below 1"
        show: [T]  # as the text says; the caption says R
        cases:
          baseline: {}
          subcritical: {beta: 1}

  kitaro2024:
    file: models/kitaro2024.yaml
    claims: claims/kitaro2024.yaml
    duration: 50
    scenarios:
      more_prophylaxis: {e: e + 0.2}
      treat_more: {j: j + 0.2}
      both: {e: e + 0.2, j: j + 0.2}
    over_time: [I]
    grids: [[e, j]]  # Figure 3
    figures:
      fig4: {title: "Figure 4: every compartment, at the baseline values"}
      fig5:
        title: "Figure 5: every compartment, with weak control"
        cases:  # section 3.9
          weak control: {b: 0.15, e: 0.0075, f: 0.075, g: 0.165, h: 0.125, j: 0.315, l: 0.075, m: 0.0725}
      fig6-8:
        title: "Figures 6-8: the effect of chemoprophylaxis on active TB"
        show: [I, D, X]
        vary: {e: [0, 0.75, 1.5]}
      fig9:
        title: "Figure 9: the effect of chemoprophylaxis on the other compartments"
        show: [S, E, R]
        vary: {e: [0, 0.75, 1.5]}
      fig10:
        title: "Figure 10: the effect of treatment"
        show: [I, D, X]
        vary: {j: [0.515, 0.9]}
