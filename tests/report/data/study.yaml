format: 1
samples: {lhs: 400, sobol: 256, morris: 16}
methods: [prcc, sobol, sobol_second, morris]
models:
  awkward:
    file: awkward.yaml
    claims: awkward_claims.yaml
    duration: 30
    scenarios:
      less_contact: {beta: {to: 0.5*beta, end: 25}}
      more_contact: {beta: 1.2*beta}
    groups: {contact: [beta, p], course: [k, τ1]}
    over_time: [I_a]
    grids: [[beta, τ1]]
    series: 2
    figures:
      cases:
        title: "$x$ <b>50% & more_</b>"
        show: [I_a]
        cases: {"_first $x$": {}, '\input{x}': {beta: 3}}
  ishigami: {file: ishigami.yaml}
  certain:
    file: certain.yaml
    duration: 10
    scenarios:
      same: {beta: beta}
      half: {beta: beta/2}
