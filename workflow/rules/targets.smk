"""Names for groups of files."""


rule theory:
    """Theorems 1 to 5, and the analytic margin against the conformal one."""
    input:
        rules.theorems.output,
        rules.margins.output,


rule models:
    """Every platform's model."""
    input:
        model_files(CONFIG.platforms),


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
