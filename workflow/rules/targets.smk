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


rule figures:
    """Every figure and table."""
    input:
        DRAWN,


refuse_taken_names()

for experiment in CONFIG.experiments:

    rule:
        name:
            experiment
        input:
            RESULTS / "metrics" / f"{experiment}.csv",
