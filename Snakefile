"""Every figure, table and claim of the paper. docs/reproducing.md lists the targets."""

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/captions/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/audit.smk"
include: "workflow/rules/sensitivity.smk"
include: "workflow/rules/fairness.smk"
include: "workflow/rules/optional.smk"
include: "workflow/rules/gazebo.smk"
include: "workflow/rules/ros.smk"
include: "workflow/rules/targets.smk"


rule all:
    """Every figure and table, the metrics, the claims, the notebook and the report."""
    default_target: True
    input:
        EVERYTHING,
