rule fit:
    """The posterior of a model with `calibrate`. Entries with the same model, priors and data share it."""
    output:
        paths.fit("{job}"),
    log:
        paths.log("{job}"),
    priority: 3
    threads: threads_of()
    resources:
        mem_mb=need("mem_mb"),
        runtime=need("runtime"),
        local_cores=need("local_cores"),
    message:
        "Fitting a model to its data"
    shell:
        "{RUN} {wildcards.job} {threads}"


rule simulate:
    """One shard of an ensemble that is larger than `shard_size`. Its runs go to store/runs."""
    input:
        fit_of,
    output:
        temp(paths.done("{job}")),
    log:
        paths.log("{job}"),
    wildcard_constraints:
        job=f"simulate-{JOB}",
    params:
        model=lambda wildcards: model_of(wildcards).name,
    priority: 2
    threads: threads_of()
    resources:
        mem_mb=need("mem_mb"),
        runtime=need("runtime"),
        local_cores=need("local_cores"),
    message:
        "Simulating a shard of {params.model}"
    shell:
        "{RUN} {wildcards.job} {threads}"


rule analyze:
    """Every table of one model, and its files under tables/draws. It simulates the runs that no shard has stored."""
    input:
        fit_of,
        lambda wildcards: [paths.done(shard) for shard in model_of(wildcards).shards],
    output:
        paths.results("{job}"),
    log:
        paths.log("{job}"),
    wildcard_constraints:
        job=f"analyze-{JOB}",
    params:
        model=lambda wildcards: model_of(wildcards).name,
    priority: 1
    threads: threads_of()
    resources:
        mem_mb=need("mem_mb"),
        runtime=need("runtime"),
        local_cores=need("local_cores"),
    message:
        "Analysing {params.model}"
    shell:
        "{RUN} {wildcards.job} {threads}"


rule compare:
    """The weights of one comparison's entries, and their pooled results. It simulates nothing."""
    input:
        lambda wildcards: [paths.results(x.analysis) for x in plan.members(plan.comparison(wildcards.job))],
    output:
        paths.results("{job}"),
    log:
        paths.log("{job}"),
    wildcard_constraints:
        job=f"compare-{JOB}",
    params:
        name=lambda wildcards: plan.comparison(wildcards.job).name,
    priority: 1
    threads: 1
    resources:
        mem_mb=need("mem_mb"),
        runtime=need("runtime"),
        local_cores=need("local_cores"),
    message:
        "Pooling the entries of {params.name}"
    shell:
        "{RUN} {wildcards.job} {threads}"


rule tables:
    """The models' tables joined, and the provenance."""
    input:
        RESULTS,
    output:
        paths.done(plan.tables),
    log:
        paths.log(plan.tables),
    localrule: True
    params:
        job=plan.tables,
    priority: 3
    threads: 1
    resources:
        mem_mb=need("mem_mb", plan.tables),
        runtime=need("runtime", plan.tables),
    message:
        "Writing the tables"
    shell:
        "{RUN} {params.job} {threads}"
