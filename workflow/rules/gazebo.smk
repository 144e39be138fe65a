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
    params:
        lock=gazebo_lock.lock_digest(),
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
        gazebo=GAZEBO_READY,
        code=CODE.files("gazebo_logs"),
    output:
        directory(RESULTS / gazebo.LOGS),
    params:
        settings=lambda wildcards: CONFIG.data_digest("turtlebot"),
        packages=CODE.packages("gazebo_logs"),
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
        "python -m sack.pipeline gazebo_logs {output:q} &> {log:q}"


rule gazebo_log_check:
    """It fails if those logs are not the committed ones."""
    input:
        made=RESULTS / gazebo.LOGS,
        committed=given(files_in(committed_folder())),
        code=CODE.files("gazebo_log_check"),
    output:
        RESULTS / gazebo.LOG_CHECK,
    params:
        packages=CODE.packages("gazebo_log_check"),
    log:
        logged("gazebo_log_check"),
    conda:
        ENVIRONMENT
    message:
        "Comparing Gazebo's new logs with the committed ones"
    shell:
        "python -m sack.pipeline gazebo_log_check {input.made:q} {output:q} &> {log:q}"


rule gazebo_open_loop:
    input:
        gazebo=GAZEBO_READY,
        manifest=gazebo.manifest_file(),
        logs=given(files_in(gazebo.PUBLIC_LOGS) if gazebo.PUBLIC_LOGS.exists() else []),
        code=CODE.files("gazebo_open_loop", "plants"),
    output:
        RESULTS / gazebo.OPEN_LOOP,
    params:
        settings=CONFIG.first_seed,
        packages=CODE.packages("gazebo_open_loop", "plants"),
    log:
        logged("gazebo_open_loop"),
    benchmark:
        measured("gazebo_open_loop")
    conda:
        ENVIRONMENT
    message:
        "Giving MuJoCo and Gazebo the same inputs"
    shell:
        "python -m sack.pipeline gazebo_open_loop {output:q} &> {log:q}"


rule gazebo_metrics:
    """One row for each run of the FR3 in Gazebo."""
    input:
        lambda wildcards: rows_files(*gazebo.with_more_seeds(CONFIG, gazebo.FR3_TWIN)),
        code=CODE.files("metrics"),
    output:
        RESULTS / gazebo.METRICS,
    params:
        experiments=gazebo.with_more_seeds(CONFIG, gazebo.FR3_TWIN),
        packages=CODE.packages("metrics"),
    log:
        logged("gazebo_metrics"),
    conda:
        ENVIRONMENT
    message:
        "Writing {output}"
    shell:
        "python -m sack.pipeline metrics {output:q} {params.experiments:q} &> {log:q}"


rule gazebo_claims:
    """The FR3's verdicts in Gazebo, and every verdict that rests on Gazebo with each simulator."""
    input:
        runs=lambda wildcards: gazebo.compared_runs(CONFIG),
        open_loop=RESULTS / gazebo.OPEN_LOOP,
        criteria=ROOT / "config" / "claims.yaml",
        code=CODE.files("gazebo_claims"),
    output:
        claims=RESULTS / gazebo.CLAIMS,
        simulators=RESULTS / gazebo.SIMULATORS,
    params:
        packages=CODE.packages("gazebo_claims"),
    log:
        logged("gazebo_claims"),
    conda:
        ENVIRONMENT
    message:
        "Judging the claims with each simulator"
    shell:
        "python -m sack.pipeline gazebo_claims {input.open_loop:q} {output.claims:q} {output.simulators:q} &> {log:q}"


rule gazebo:
    """The TurtleBot's logs and Fig. 8 in Gazebo, which is installed the first time."""
    input:
        [RESULTS / name for name in gazebo.COMMITTED],
        ARTIFACTS["fig08_gazebo"].outputs(CONFIG),
        ARTIFACTS["table_simulators"].outputs(CONFIG),
