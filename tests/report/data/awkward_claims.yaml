format: 1
claims:
  - {claim: "<b>50% & more_</b>", source: "§3", index: beta, printed: 1}
  - {claim: "=1+1", source: Table 1, index: τ1, printed: -0.5}
