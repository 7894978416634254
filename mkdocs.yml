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
  - How-to guides:
      - Run a study: running.md
      - Take ranges from a spreadsheet: range-tables.md
      - Add strata and flows: strata.md
      - Use data tables: data-tables.md
      - Run in calendar time: calendar.md
      - Add timed events: events.md
      - Run with chance: stochastic.md
      - Tie parameters together: dependent-inputs.md
      - Fit a model: calibration.md
      - Fit to WHO's data: calibration-who.md
      - Run many entries: many-entries.md
      - Compare interventions: interventions.md
      - Set goals: goals.md
      - Cost the options: economics.md
      - Find the best mix: optimisation.md
      - Find optimal controls: optimal-control.md
      - Start from the national example: national.md
      - Audit a paper: audit.md
      - Analyse a Python function: own-simulator.md
      - Analyse another program: runs-from-elsewhere.md
      - Import and export SBML: sbml.md
      - Run on a cluster: clusters.md
  - Reference:
      - Model files: model-files.md
      - Study files: study-files.md
      - Keys: keys.md
      - Distributions: distributions.md
      - Table files: table-files.md
      - Checks: checks.md
      - Results: results.md
      - Figures: figures.md
      - The report: report.md
      - Python: python.md
      - Size limits: limits.md
      - Glossary: glossary.md
      - References: references.md
  - Explanation:
      - Choosing a method: choosing-a-method.md
      - Methods: methods.md
      - Intervals: intervals.md
      - Ranges in doubt: robustness.md
      - The sampler: calibration-sampler.md
      - R0: r0.md
      - Equilibria: equilibria.md
      - The engine: engine.md
      - Performance: performance.md
      - Architecture: architecture.md
