"""Closed-loop runs, their metrics, the timings, the replay and the theorems."""


rule simulate:
    input:
        models=job_models,
        after=before_job,
        due=when_due("simulate"),
    output:
        runs=CONFIG.run_file("{job}"),
        rows=CONFIG.rows_file("{job}"),
    params:
        recipe=recipe("simulate", job_settings),
    log:
        logged("simulate/{job}"),
    benchmark:
        measured("simulate/{job}")
    priority: job_priority
    conda:
        ENVIRONMENT
    message:
        "Simulating {wildcards.job}"
    shell:
        "python -m sack.pipeline simulate {wildcards.job:q} --in models {input.models:q} "
        "--out trajectories {output.runs:q} --out rows {output.rows:q} --recipe {params.recipe:q} &> {log:q}"


rule metrics:
    """One row for each closed-loop run."""
    input:
        rows=rows_files(*CONFIG.default_experiments),
        due=when_due("metrics"),
    output:
        report(str(CONFIG.metrics_file), category="Audit", labels={"title": "Metrics of every run"}),
    params:
        recipe=recipe("metrics"),
    log:
        logged("metrics"),
    benchmark:
        measured("metrics")
    conda:
        ENVIRONMENT
    message:
        "Gathering the metrics"
    shell:
        "python -m sack.pipeline metrics --in rows {input.rows:q} --out table {output:q} "
        "--recipe {params.recipe:q} &> {log:q}"


rule experiment_metrics:
    input:
        rows=lambda wildcards: rows_files(wildcards.experiment),
        due=when_due("experiment_metrics"),
    output:
        RESULTS / "metrics" / "{experiment}.csv",
    params:
        recipe=recipe("metrics"),
    log:
        logged("metrics/{experiment}"),
    benchmark:
        measured("metrics/{experiment}")
    conda:
        ENVIRONMENT
    message:
        "Writing {output}"
    shell:
        "python -m sack.pipeline metrics --in rows {input.rows:q} --out table {output:q} "
        "--recipe {params.recipe:q} &> {log:q}"


rule timing:
    """The time of a control step. The job claims every core, so that nothing runs beside it, and uses one."""
    input:
        models=model_files(CONFIG.timing_platforms),
        after=PLUS_KERNELS,
        due=when_due("timing"),
    output:
        CONFIG.timing_file,
    params:
        recipe=recipe("timing", CONFIG.timing_digest(), CONFIG.timing_platforms),
    log:
        logged("timing"),
    benchmark:
        measured("timing")
    threads: workflow.cores
    conda:
        ENVIRONMENT
    message:
        "Timing the controllers, with no other job running"
    shell:
        "python -m sack.pipeline timing --in models {input.models:q} --out table {output:q} "
        "--recipe {params.recipe:q} &> {log:q}"


rule turtlebot_replay:
    """Prediction error and margin coverage on TurtleBot logs."""
    input:
        model=CONFIG.model_file("turtlebot"),
        bags=CONFIG.deployment_bags,
        logs=given(REPLAYED_LOGS),
        manifest=given([gazebo.manifest_file()]),
        after=PLUS_KERNELS,
        due=when_due("turtlebot_replay"),
    output:
        RESULTS / "replay.csv",
    params:
        recipe=recipe("replay", (digests("turtlebot_courses"), CONFIG.tuned["turtlebot"])),
    log:
        logged("turtlebot_replay"),
    benchmark:
        measured("turtlebot_replay")
    priority: 1
    conda:
        ENVIRONMENT
    message:
        "Replaying TurtleBot logs"
    shell:
        "python -m sack.pipeline replay --in model {input.model:q} --in bags {input.bags:q} "
        "--reads {input.logs:q} {input.manifest:q} --out table {output:q} --recipe {params.recipe:q} &> {log:q}"


rule theorems:
    input:
        after=PAPER_KERNELS,
        due=when_due("theorems"),
    output:
        THEORY,
    params:
        recipe=recipe("theorems"),
    log:
        logged("theorems"),
    benchmark:
        measured("theorems")
    priority: 1
    conda:
        ENVIRONMENT
    message:
        "Trying Theorems 1 to 5"
    shell:
        "python -m sack.pipeline theorems --out tables {output:q} --recipe {params.recipe:q} &> {log:q}"


rule margins:
    input:
        model=CONFIG.lifted_model_file("arm"),
        after=PAPER_KERNELS,
        due=when_due("margins"),
    output:
        RESULTS / "theory" / "margins.csv",
    params:
        recipe=recipe("margins", digests("arm_corridor"), ["arm"]),
    log:
        logged("margins"),
    benchmark:
        measured("margins")
    priority: 1
    conda:
        ENVIRONMENT
    message:
        "Comparing the analytic margin with the conformal one"
    shell:
        "python -m sack.pipeline margins --in model {input.model:q} --out table {output:q} "
        "--recipe {params.recipe:q} &> {log:q}"
