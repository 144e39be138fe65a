"""The bridge from the authors' arm to ours, and the breaking points. docs/sensitivity.md has their rules."""


rule bridge_step:
    """The arm's runs at one step of the bridge."""
    input:
        model=step_model,
        after=PAPER_KERNELS,
        due=when_due("bridge_step"),
    output:
        layout.step_file(CONFIG, "{step}"),
    params:
        recipe=recipe("bridge_step", step_settings, also=["plants.arm_authors"]),
    log:
        logged("bridge_step/{step}"),
    benchmark:
        measured("bridge_step/{step}")
    conda:
        ENVIRONMENT
    message:
        "Running a step of the bridge: {wildcards.step}"
    shell:
        "python -m sack.pipeline bridge_step {wildcards.step:q} --reads {input.model:q} "
        "--out table {output:q} --recipe {params.recipe:q} &> {log:q}"


rule bridge_verdicts:
    """The verdicts at each step."""
    input:
        runs=step_files,
        criteria=CRITERIA,
        due=when_due("bridge_verdicts"),
    output:
        RESULTS / "bridge.csv",
    params:
        recipe=recipe("judge_study", lambda wildcards: layout.bridge_of(CONFIG)),
    log:
        logged("bridge_verdicts"),
    benchmark:
        measured("bridge_verdicts")
    conda:
        ENVIRONMENT
    message:
        "Judging the claims at each step of the bridge"
    shell:
        "python -m sack.pipeline judge_study --in runs {input.runs:q} --in criteria {input.criteria:q} "
        "--out table {output:q} --recipe {params.recipe:q} &> {log:q}"


rule bridge:
    """The bridge, with its figure. It needs the authors' file, which `download_authors` fetches."""
    input:
        RESULTS / "bridge.csv",
        ARTIFACTS["fig_bridge"].outputs(CONFIG),


rule hardest_level:
    """One method's hardest level with no unsafe run, on one robot."""
    input:
        model=job_models,
        after=before_job,
        due=when_due("hardest_level"),
    output:
        layout.levels_file(CONFIG, "{job}"),
    params:
        recipe=recipe("levels", levels_settings),
    log:
        logged("hardest_level/{job}"),
    benchmark:
        measured("hardest_level/{job}")
    priority: job_priority
    conda:
        ENVIRONMENT
    message:
        "Looking for the breaking point: {wildcards.job}"
    shell:
        "python -m sack.pipeline levels {wildcards.job:q} --in model {input.model:q} "
        "--out table {output:q} --recipe {params.recipe:q} &> {log:q}"


rule hardest_levels:
    """Every method's, on every robot."""
    input:
        parts=levels_files,
        due=when_due("hardest_levels"),
    output:
        RESULTS / "breaking_points.csv",
    params:
        recipe=recipe("join"),
    log:
        logged("hardest_levels"),
    benchmark:
        measured("hardest_levels")
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Writing {output}"
    shell:
        "python -m sack.pipeline join --in parts {input.parts:q} "
        "--out table {output:q} --recipe {params.recipe:q} &> {log:q}"


rule breaking_points:
    """The breaking points, with their figure."""
    input:
        RESULTS / "breaking_points.csv",
        ARTIFACTS["fig_breaking_points"].outputs(CONFIG),
