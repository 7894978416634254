rule figures:
    """One model's figures."""
    input:
        lambda wildcards: paths.results(model_of(wildcards).analysis),
    output:
        paths.done("{job}"),
    log:
        paths.log("{job}"),
    wildcard_constraints:
        job=f"figures-{JOB}",
    params:
        model=lambda wildcards: model_of(wildcards).name,
    threads: threads_of()
    resources:
        mem_mb=need("mem_mb"),
        runtime=need("runtime"),
        local_cores=need("local_cores"),
    message:
        "Drawing the figures of {params.model}"
    shell:
        "{RUN} {wildcards.job} {threads}"


rule summary:
    """The figure across models, and the tables for a manuscript."""
    input:
        RESULTS,
    output:
        paths.done(plan.summary),
    log:
        paths.log(plan.summary),
    params:
        job=plan.summary,
    threads: 1
    resources:
        mem_mb=need("mem_mb", plan.summary),
        runtime=need("runtime", plan.summary),
        local_cores=need("local_cores", plan.summary),
    message:
        "Writing the summary figure and the manuscript tables"
    shell:
        "{RUN} {params.job} {threads}"


rule report:
    input:
        RESULTS,
        FIGURES,
        rules.summary.output,
    output:
        paths.done(plan.report),
    log:
        paths.log(plan.report),
    params:
        job=plan.report,
    threads: threads_of(plan.report)
    resources:
        mem_mb=need("mem_mb", plan.report),
        runtime=need("runtime", plan.report),
        local_cores=need("local_cores", plan.report),
    message:
        "Writing the report"
    shell:
        "{RUN} {params.job} {threads}"
