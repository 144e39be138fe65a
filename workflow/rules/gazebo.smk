"""The paper's work in Gazebo. These rules run only when named; docs/gazebo.md describes them."""

from sack.experiments.gazebo_record import committed_folder

INSTALL_GAZEBO = "python -m sack.pipeline install_gazebo 2>&1 | tee {log:q}"


rule install_gazebo:
    """Install Gazebo for this user, unless it is installed. It downloads from conda-forge."""
    log:
        logged("install_gazebo"),
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Making sure that Gazebo is installed"
    shell:
        INSTALL_GAZEBO


rule gazebo_ready:
    """Every job in Gazebo waits for this one. The installation is no output, since Snakemake may delete those."""
    output:
        touch(GAZEBO_READY),
    log:
        logged("gazebo_ready"),
    priority: 5
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Making sure that Gazebo is installed"
    shell:
        INSTALL_GAZEBO


rule gazebo_logs:
    """The TurtleBot's training logs, made in Gazebo."""
    input:
        after=ancient(GAZEBO_READY),
        due=when_due("gazebo_logs"),
    output:
        directory(RESULTS / gazebo.LOGS),
    params:
        recipe=recipe("gazebo_logs", lambda wildcards: CONFIG.data_digest("turtlebot")),
    log:
        logged("gazebo_logs"),
    benchmark:
        measured("gazebo_logs")
    priority: 2
    conda:
        ENVIRONMENT
    message:
        "Making the TurtleBot's training logs in Gazebo"
    shell:
        "python -m sack.pipeline gazebo_logs --out folder {output:q} --recipe {params.recipe:q} &> {log:q}"


rule gazebo_log_check:
    """It fails if those logs are not the committed ones."""
    input:
        made=RESULTS / gazebo.LOGS,
        committed=given([committed_folder()]),
        due=when_due("gazebo_log_check"),
    output:
        RESULTS / gazebo.LOG_CHECK,
    params:
        recipe=recipe("gazebo_log_check"),
    log:
        logged("gazebo_log_check"),
    benchmark:
        measured("gazebo_log_check")
    conda:
        ENVIRONMENT
    message:
        "Comparing Gazebo's new logs with the committed ones"
    shell:
        "python -m sack.pipeline gazebo_log_check --in made {input.made:q} --in committed {input.committed:q} "
        "--out table {output:q} --recipe {params.recipe:q} &> {log:q}"


rule gazebo_open_loop:
    input:
        manifest=given([gazebo.manifest_file()]),
        logs=given([gazebo.PUBLIC_LOGS] if gazebo.PUBLIC_LOGS.exists() else []),
        after=ancient(GAZEBO_READY),
        due=when_due("gazebo_open_loop"),
    output:
        RESULTS / gazebo.OPEN_LOOP,
    params:
        recipe=recipe("gazebo_open_loop", CONFIG.first_seed),
    log:
        logged("gazebo_open_loop"),
    benchmark:
        measured("gazebo_open_loop")
    conda:
        ENVIRONMENT
    message:
        "Giving MuJoCo and Gazebo the same inputs"
    shell:
        "python -m sack.pipeline gazebo_open_loop --in manifest {input.manifest:q} --in logs {input.logs:q} "
        "--out table {output:q} --recipe {params.recipe:q} &> {log:q}"


rule gazebo_metrics:
    """One row for each run of the FR3 in Gazebo."""
    input:
        rows=lambda wildcards: rows_files(*gazebo.with_more_seeds(CONFIG, gazebo.FR3_TWIN)),
        due=when_due("gazebo_metrics"),
    output:
        RESULTS / gazebo.METRICS,
    params:
        recipe=recipe("metrics"),
    log:
        logged("gazebo_metrics"),
    benchmark:
        measured("gazebo_metrics")
    conda:
        ENVIRONMENT
    message:
        "Writing {output}"
    shell:
        "python -m sack.pipeline metrics --in rows {input.rows:q} --out table {output:q} "
        "--recipe {params.recipe:q} &> {log:q}"


rule gazebo_claims:
    """The FR3's verdicts in Gazebo, and every verdict that rests on Gazebo with each simulator."""
    input:
        runs=lambda wildcards: gazebo.compared_runs(CONFIG),
        open_loop=RESULTS / gazebo.OPEN_LOOP,
        criteria=CRITERIA,
        due=when_due("gazebo_claims"),
    output:
        claims=RESULTS / gazebo.CLAIMS,
        simulators=RESULTS / gazebo.SIMULATORS,
    params:
        recipe=recipe("gazebo_claims", labels),
    log:
        logged("gazebo_claims"),
    benchmark:
        measured("gazebo_claims")
    conda:
        ENVIRONMENT
    message:
        "Judging the claims with each simulator"
    shell:
        "python -m sack.pipeline gazebo_claims --in runs {input.runs:q} --in open_loop {input.open_loop:q} "
        "--in criteria {input.criteria:q} --out claims {output.claims:q} --out simulators {output.simulators:q} "
        "--recipe {params.recipe:q} &> {log:q}"


rule gazebo:
    """The TurtleBot's logs and Fig. 8 in Gazebo, which is installed the first time."""
    input:
        [RESULTS / name for name in gazebo.COMMITTED],
        ARTIFACTS["fig08_gazebo"].outputs(CONFIG),
        ARTIFACTS["table_simulators"].outputs(CONFIG),
