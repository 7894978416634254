# Validates the study and plans its jobs. A job's name holds a digest of all that its output depends on,
# so changed input asks Snakemake for a new file, and unchanged input for one that exists.
# Snakemake deletes a job's outputs before it starts, so they are all in the store: a mark stands for a job's results.

from tbua.pipeline.platforms import refuse_native_windows

refuse_native_windows()

from tbua.pipeline.snakemake.session import Session
from tbua.pipeline.store.layout import JOB, OUTDIR_VARIABLE, STUDY_VARIABLE

session = Session(workflow)
plan, paths, RUN = session.plan, session.paths, session.command

RESULTS = [paths.results(model.analysis) for model in plan.models]
RESULTS += [paths.results(comparison.job) for comparison in plan.comparisons]
FIGURES = [paths.done(model.figures) for model in plan.models]

# However many cores `--cores` names, jobs on this machine share those that it has.
workflow.register_resource("local_cores", session.cores)


envvars:
    OUTDIR_VARIABLE,
    STUDY_VARIABLE,


wildcard_constraints:
    job=JOB,


def model_of(wildcards):
    return plan.jobs[wildcards.job]


def fit_of(wildcards):
    fit = model_of(wildcards).fit
    return [paths.fit(fit)] if fit else []


def threads_of(job=None):
    return lambda wildcards: session.threads(job or wildcards.job)


def need(resource, job=None):
    return lambda wildcards, threads, attempt: session.resources(job or wildcards.job, threads, attempt)[resource]
