"""
From equations and ranges to indices, figures and a report.

    snakemake --cores 8                          everything, for config/config.yaml
    snakemake --cores 8 tables                   the tables alone
    snakemake --cores 8 --configfile mine.yaml   another study, in place of the default
"""

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        rules.tables.output,
        rules.report.output,
        rules.summary.output,
        FIGURES,


onstart:
    session.start()


onsuccess:
    session.succeed()


onerror:
    session.fail()
