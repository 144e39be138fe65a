"""Names for groups of files."""


rule theory:
    """Theorems 1 to 5, and the analytic margin against the conformal one."""
    input:
        rules.theorems.output,
        rules.margins.output,


rule models:
    """Every platform's model, but for those that need Gazebo."""
    input:
        model_files(name for name in CONFIG.platforms if not gazebo_for([name])),


rule paper:
    """Only the paper's own figures and tables, and the verdicts."""
    input:
        [artifact.outputs(CONFIG) for artifact in artifacts_of(CONFIG) if artifact.is_the_papers],
        RESULTS / "claims.csv",


rule figures:
    """Every figure and table."""
    input:
        DRAWN,


rule mistyped:
    """Snakemake takes a name that is no rule's for a file's. This rule answers with the nearest names."""
    input:
        unknown_target,
    output:
        "{target,[^/]+}",


with plain_messages():  # An experiment's name is a target, so no rule may have it.
    workspace.refuse_taken_names(CONFIG.experiments, ["all", *engine.rule_names(workflow)])

for experiment in CONFIG.experiments:

    rule:
        name:
            experiment
        input:
            RESULTS / "metrics" / f"{experiment}.csv",
