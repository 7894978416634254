# TB in an illustrative high-burden country, from the year 2000. docs/national.md explains it and its sources.
format: 1
title: National TB model by age, HIV status and drug resistance
time_unit: year
sets:
  age: [child, adult, old]              # 0-14, 15-64, 65 and over
  hiv: [neg, pos]
  strain: [ds, dr]                      # drug-susceptible, drug-resistant
  year: [2000, 2010, 2015, 2019, 2023]  # at which the detection rate is given
  pandemic: [2020, 2021]
compartments: {
  "S[age, hiv]": Susceptible, "E[age, hiv, strain]": Early latent, "L[age, hiv, strain]": Late latent or cured,
  "I[age, hiv, strain]": Active TB, "T[age, hiv, strain]": On treatment}
tables:                                 # all our assumptions
  mixing[age, age]: [[0.5, 0.2, 0.02], [0.3, 1, 0.05], [0.2, 0.6, 0.2]]
  infectiousness[age]: [0.1, 1, 1]
  ageing_rate[age]: [1/20, 1/120, 0]    # slower than 1/width, since a growing population thins with age
  mu[age]: [0.008, 0.007, 0.08]
  hiv_exposure[age]: [0.05, 1, 0.1]
  years_lost[age]: [27, 20, 8]          # by one death, discounted
  people(t): {2000: population, 2023: population*exp(23*growth)}    # only its growth between these years is read
  art(t): {2004: 0, 2010: 0.2, 2015: 0.45, 2023: 0.85, 2036: 0.85}
  passive(t): {2000: "finding[2000]", 2010: "finding[2010]", 2015: "finding[2015]", 2019: "finding[2019]", 2023: "finding[2023]", 2036: "finding[2023]"}
  covid(t): {2020: 0, 2020.5: "disruption[2020]", 2021.5: "disruption[2021]", 2022.5: 0}
where:
  rise: log(people(2023)/people(2000))/23
  N[age]: sum(S[age, *] + E[age, *, *] + L[age, *, *] + I[age, *, *] + T[age, *, *])
  cases[age, strain]: infectiousness[age]*sum(I[age, *, strain] + (1 - success[strain])*T[age, *, strain])
  force[age, strain]: beta*exp(-decline*(t > 2000)*(min(t, 2023) - 2000))*fitness[strain]*sum(mixing[age, b]*cases[b, strain]/N[b] for b in age)
  untreated[hiv]: (hiv == pos)*(1 - 0.8*art(t))    # the share of HIV's effect that is left
  risk[hiv]: 1 + (hiv_risk - 1)*untreated[hiv]
  success[strain]: ifelse(strain == ds, 0.9, 0.2 + 0.5*testing)    # the rest stay infectious and are treated again
  onset[age, hiv, strain]: fast_onset[age, hiv, strain] + slow_onset[age, hiv, strain]
  tb_deaths[age]: sum(tb_death[age, *, *] + treatment_death[age, *, *])
  incidence: 1e5*sum(onset)/sum(N)
  notifications: 1e5*sum(detection)/sum(N)
  mortality: 1e5*sum(tb_deaths)/sum(N)
  hiv_share: sum(onset[*, pos, *])/sum(onset)
  resistant_share: sum(onset[*, *, dr])/sum(onset)
  spending: 2*sum(course_cost*T) + test_cost*testing*(1 + testing)*sum(detection) + screen_cost*screening*(1 + screening)*sum(N) + prevention_cost*(1 + prevention)*sum(prevented)
flows:
  birth: -> S[child, neg]; sum(death) + sum(tb_deaths) + rise*((t <= 2000)*population + (t > 2000)*sum(N))
  ageing: each[age] -> each[age+1]; ageing_rate[age]*each
  death: each[age, hiv] -> ; (mu[age] + 0.1*untreated[hiv])*each
  dilution: each -> ; rise*(t <= 2000)*each    # in the run-in, keeps the size still and the age structure that of growth
  hiv_infection: each[age, neg] -> each[age, pos]; hiv_rate*hiv_exposure[age]*ifelse(t <= 2000, hiv_before, exp(-hiv_decline*(t - 2000)))*each
  infection: S[age, hiv] -> E[age, hiv, strain]; force[age, strain]*S[age, hiv]
  reinfection: L[age, hiv, old_strain in strain] -> E[age, hiv, strain]; protection*force[age, strain]*L[age, hiv, old_strain]
  containment: E[age, hiv, strain] -> L[age, hiv, strain]; stabilising*E[age, hiv, strain]
  prevented: E[age, hiv, ds] -> L[age, hiv, ds]; prevention*E[age, hiv, ds]
  fast_onset: E[age, hiv, strain] -> I[age, hiv, strain]; fast*risk[hiv]*E[age, hiv, strain]
  slow_onset: L[age, hiv, strain] -> I[age, hiv, strain]; slow*risk[hiv]*L[age, hiv, strain]
  self_cure: I[age, hiv, strain] -> L[age, hiv, strain]; recovery*(1 - untreated[hiv])*I[age, hiv, strain]
  tb_death: I[age, hiv, strain] -> ; fatality*(1 + 2*untreated[hiv])*I[age, hiv, strain]
  detection: I[age, hiv, strain] -> T[age, hiv, strain]; (passive(t)*(1 - covid(t)) + 0.7*screening)*I[age, hiv, strain]
  cure: T[age, hiv, strain] -> L[age, hiv, strain]; 2*success[strain]*T[age, hiv, strain]    # a course takes half a year
  treatment_death: T[age, hiv, strain] -> ; 2*treated_fatality*(1 + 2*untreated[hiv])*T[age, hiv, strain]
  resistance: T[age, hiv, ds] -> T[age, hiv, dr]; 2*acquired*T[age, hiv, ds]
infected: [E, L, I, T]
new_infections: [infection]
strains: strain
invasion: []    # `[dr]` adds its invasion number, which costs several runs a draw
initial: {S: 0, E: 0, L: 0, I: 0, T: 0, "S[age, neg]": 0.25*population, "L[adult, neg, ds]": 0.248*population, "I[adult, neg, ds]": 0.002*population}
parameters:
  population: {value: 5e7, label: Population in 2000, source: Our assumption}
  growth: {value: 0.026, label: Population growth, unit: 1/year, source: Our assumption}
  beta: {value: 18, distribution: lognormal, ci95: [8, 50], label: Transmission rate, unit: 1/year, source: Our assumption, assumed: true}
  decline: {value: 0.01, range: [-0.06, 0.08], label: Fall in transmission, unit: 1/year, source: Our assumption, assumed: true}
  fast: {value: 0.15, distribution: lognormal, ci95: [0.06, 0.3], label: Fast progression, unit: 1/year, source: "Our assumption, between OCA1 and tbdx23", assumed: true}
  stabilising: {value: 1.86, label: Early to late latency, unit: 1/year, source: "OCA1, citing Ragonnet"}
  slow: {distribution: lognormal, meanlog: -6.89, sdlog: 0.58, label: Reactivation, unit: 1/year, source: "OCA1, citing Ragonnet"}
  protection: {distribution: beta, ci95: [0.14, 0.3], label: Relative risk on reinfection, source: Andrews et al. 2012}
  recovery: {distribution: triangular, range: [0.15, 0.25], label: Self-cure, unit: 1/year, source: tbdx23}
  fatality: {value: 0.2, distribution: lognormal, ci95: [0.025, 0.389], label: Death from untreated TB, unit: 1/year, source: "AuTuMN, citing Ragonnet 2020"}
  treated_fatality: {value: 0.03, distribution: lognormal, ci95: [0.01, 0.08], label: Deaths in a course of treatment, source: Our assumption, assumed: true}
  finding[year]: {value: [0.3, 0.4, 0.45, 0.5, 0.7], distribution: lognormal, ci95: [0.06, 4], label: Detection rate, unit: 1/year, source: Our assumption, assumed: true}
  disruption[pandemic]: {value: 0.15, range: [0, 0.7], label: Detection lost to COVID-19, source: Our assumption, assumed: true}
  hiv_rate: {value: 0.003, distribution: lognormal, ci95: [2e-5, 0.05], range: [0, 0.1], label: HIV incidence in 2000, unit: 1/year, source: Our assumption, assumed: true}
  hiv_before: {value: 1, distribution: lognormal, ci95: [0.2, 3], label: Earlier HIV incidence over that in 2000, source: Our assumption, assumed: true}
  hiv_decline: {value: 0.06, range: [0, 0.15], label: Fall in HIV incidence, unit: 1/year, source: Our assumption, assumed: true}
  hiv_risk: {value: 20, range: [10, 30], label: Relative risk of TB with HIV, source: Our assumption, assumed: true}
  fitness[strain]: {ds: {value: 1, source: By definition}, dr: {range: [0.4, 0.8], label: Fitness of resistant TB, source: Our assumption, assumed: true}}
  acquired: {distribution: loguniform, range: [0.002, 0.03], label: Resistance acquired in a course, source: Our assumption, assumed: true}
  screening: {value: 0, valid: [0, 2], lever: raise, label: Screening rate, unit: 1/year, source: Our assumption}
  prevention: {value: 0, valid: [0, 10], lever: raise, label: Preventive therapy after infection, unit: 1/year, source: Our assumption}
  testing: {value: 0.3, valid: [0, 1], lever: raise, label: Share tested for resistance, source: Our assumption}
  course_cost[strain]: {value: [300, 4000], range: 40%, label: Cost of treatment, unit: US$, source: Our assumption, assumed: true}
  test_cost: {value: 150, range: 40%, label: Cost of tests for each case found, unit: US$, source: Our assumption, assumed: true}
  screen_cost: {value: 3, range: 60%, label: Cost of a screen, unit: US$, source: Our assumption, assumed: true}
  prevention_cost: {value: 120, range: 60%, label: Cost of an infection treated, unit: US$, source: Our assumption, assumed: true}
  disability: {value: 0.33, range: 30%, label: Disability weight of TB, source: Our assumption, assumed: true}
outcomes:
  incidence_2015: {value: incidence, at: 2015, label: Incidence in 2015, unit: "per 100,000"}
  incidence_2030: {value: incidence, at: 2030, label: Incidence in 2030, unit: "per 100,000"}
  incidence_2035: {value: incidence, at: 2035, label: Incidence in 2035, unit: "per 100,000", main: true}
  deaths_2015: {value: sum(tb_deaths), at: 2015, label: TB deaths in 2015, unit: people a year}
  deaths_2030: {value: sum(tb_deaths), at: 2030, label: TB deaths in 2030, unit: people a year}
  deaths_2035: {value: sum(tb_deaths), at: 2035, label: TB deaths in 2035, unit: people a year}
  dalys: {cumulative: disability*sum(I) + sum(years_lost*tb_deaths), from: 2025, to: 2035, discount: 3%, label: DALYs, unit: DALYs}
  costs: {cumulative: spending, from: 2025, to: 2035, discount: 3%, label: Costs, unit: US$}
