site_name: tbua
site_description: Uncertainty and sensitivity analysis for compartmental disease models
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
plugins: [search]
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - Tutorial: tutorial.md
  - Write a model:
      - Model files: model-files.md
      - Strata and flows: strata.md
      - Time and events: calendar.md
      - Table files: table-files.md
      - Dependent inputs: dependent-inputs.md
  - Run a study:
      - Study files: study-files.md
      - Running: running.md
      - Many entries: many-entries.md
      - Stochastic runs: stochastic.md
      - Python: python.md
      - Other simulators, and SBML: other-tools.md
  - Ask:
      - Sensitivity: methods.md
      - R0: r0.md
      - Equilibria: equilibria.md
      - Fit to data: calibration.md
      - Interventions and goals: interventions.md
      - Costs: economics.md
      - Optimisation: optimisation.md
      - Audit a paper: audit.md
      - The national example: national.md
  - Look up:
      - The report: report.md
      - Results: results.md
      - Keys: keys.md
      - Glossary and references: glossary.md
  - Behind it:
      - Validation: validation.md
      - Performance: performance.md
      - The engine: engine.md
      - Architecture: architecture.md
