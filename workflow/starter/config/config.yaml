# A study: which models to run, and how. `tbua check config/config.yaml` validates it, and `tbua run` runs it.
format: 1
seed: 1
outdir: results                        # relative to the folder that you run in
samples: {lhs: 10000}                  # runs for PRCC; `sobol: 16384` would fix the base rows for Sobol indices
methods: [prcc, sobol]                 # also: sobol_second, morris, efast, delta, pawn

models:
  my_model:                            # its name in the tables and the report
    file: models/my_model.yaml         # relative to this file
    duration: 20                       # in the model's unit of time

    # To take values and ranges from a spreadsheet (CSV, TSV or XLSX) with columns such as
    # parameter, value, min, max, distribution, unit and source, put it beside this file and add:
    # parameters: ranges.xlsx

    # What follows names this model's compartments and parameters. Edit or delete it when you replace the model.
    over_time: [I]                     # indices of I at each time
    scenarios:                         # each is applied to the same draws as the baseline
      treat_more: {tau: tau + 0.5}
      fewer_contacts: {beta: {to: 0.7*beta, start: 1, ramp: 4}}
    # goals: {few_deaths: deaths <= 500}   # its chance in each scenario, and what each lever would have to be
