"""Closed-loop runs, their metrics, the timings, the replay and the theorems."""


rule simulate:
    input:
        models=job_models,
        gazebo=lambda wildcards: gazebo_for(JOBS[wildcards.job].platforms),
        kernels=job_kernels,
        code=CODE.files("simulate"),
    output:
        runs=CONFIG.run_file("{job}"),
        rows=CONFIG.rows_file("{job}"),
    params:
        settings=job_settings,
        packages=CODE.packages("simulate"),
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
        "python -m sack.pipeline simulate {wildcards.job:q} &> {log:q}"


rule metrics:
    """One row for each closed-loop run."""
    input:
        rows_files(*CONFIG.default_experiments),
        code=CODE.files("metrics"),
    output:
        report(str(CONFIG.metrics_file), category="Audit", labels={"title": "Metrics of every run"}),
    params:
        packages=CODE.packages("metrics"),
    log:
        logged("metrics"),
    benchmark:
        measured("metrics")
    conda:
        ENVIRONMENT
    message:
        "Gathering the metrics"
    shell:
        "python -m sack.pipeline metrics {output:q} &> {log:q}"


rule experiment_metrics:
    input:
        lambda wildcards: rows_files(wildcards.experiment),
        code=CODE.files("metrics"),
    output:
        RESULTS / "metrics" / "{experiment}.csv",
    params:
        packages=CODE.packages("metrics"),
    log:
        logged("metrics/{experiment}"),
    conda:
        ENVIRONMENT
    message:
        "Writing {output}"
    shell:
        "python -m sack.pipeline metrics {output:q} {wildcards.experiment:q} &> {log:q}"


rule timing:
    """The time of a control step. The job claims every core, so that nothing runs beside it, and uses one."""
    input:
        models=model_files(CONFIG.timing_platforms),
        kernels=PLUS_KERNELS,
        code=CODE.files("timing", platforms=CONFIG.timing_platforms),
    output:
        CONFIG.timing_file,
    params:
        settings=CONFIG.timing_digest(),
        packages=CODE.packages("timing", platforms=CONFIG.timing_platforms),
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
        "python -m sack.pipeline timing &> {log:q}"


rule turtlebot_replay:
    """Prediction error and margin coverage on TurtleBot logs."""
    input:
        model=CONFIG.model_file("turtlebot"),
        bags=CONFIG.deployment_bags,
        logs=given(REPLAYED_LOGS),
        manifest=ROOT / "data" / "manifest.json",
        kernels=PLUS_KERNELS,
        code=CODE.files("replay"),
    output:
        RESULTS / "replay.csv",
    params:
        settings=(digests("turtlebot_courses"), repr(CONFIG.tuned["turtlebot"])),
        packages=CODE.packages("replay"),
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
        "python -m sack.pipeline replay &> {log:q}"


rule theorems:
    input:
        kernels=PAPER_KERNELS,
        code=CODE.files("theorems"),
    output:
        THEORY,
    params:
        packages=CODE.packages("theorems"),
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
        "python -m sack.pipeline theorems &> {log:q}"


rule margins:
    input:
        model=CONFIG.lifted_model_file("arm"),
        kernels=PAPER_KERNELS,
        code=CODE.files("margins", platforms=["arm"]),
    output:
        RESULTS / "theory" / "margins.csv",
    params:
        settings=digests("arm_corridor"),
        packages=CODE.packages("margins", platforms=["arm"]),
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
        "python -m sack.pipeline margins {input.model:q} {output:q} &> {log:q}"
