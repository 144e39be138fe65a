"""Training data, models, and the compiled kernels."""


rule data:
    input:
        logs=given(own_logs),
        after=before_data,
        due=when_due("data"),
    output:
        CONFIG.data_file("{platform}"),
    params:
        recipe=recipe("data", lambda wildcards: CONFIG.data_digest(wildcards.platform)),
    log:
        logged("data/{platform}"),
    benchmark:
        measured("data/{platform}")
    priority: 3
    conda:
        ENVIRONMENT
    message:
        "Collecting training data: {wildcards.platform}"
    shell:
        "python -m sack.pipeline data {wildcards.platform:q} --reads {input.logs:q} --out data {output:q} "
        "--recipe {params.recipe:q} &> {log:q}"


rule train_lifted:
    """The paper's model. The paper's controllers read it by itself, so that no work on SACK+ reruns them."""
    input:
        data=CONFIG.data_file("{platform}"),
        due=when_due("train_lifted"),
    output:
        CONFIG.lifted_model_file("{platform}"),
    params:
        recipe=recipe("train_lifted", lambda wildcards: CONFIG.model_digest(wildcards.platform)),
    log:
        logged("train_lifted/{platform}"),
    benchmark:
        measured("train_lifted/{platform}")
    priority: 3
    conda:
        ENVIRONMENT
    message:
        "Training the paper's model: {wildcards.platform}"
    shell:
        "python -m sack.pipeline train_lifted {wildcards.platform:q} --in data {input.data:q} --out model {output:q} "
        "--recipe {params.recipe:q} &> {log:q}"


rule train:
    """SACK+'s model, in one file with the paper's."""
    input:
        data=CONFIG.data_file("{platform}"),
        lifted=lifted_model,
        due=when_due("train"),
    output:
        CONFIG.model_file("{platform}"),
    params:
        recipe=recipe("train", lambda wildcards: CONFIG.model_digest(wildcards.platform)),
    log:
        logged("train/{platform}"),
    benchmark:
        measured("train/{platform}")
    priority: 3
    conda:
        ENVIRONMENT
    message:
        "Training a model: {wildcards.platform}"
    shell:
        "python -m sack.pipeline train {wildcards.platform:q} --in data {input.data:q} --in lifted {input.lifted:q} "
        "--out model {output:q} --recipe {params.recipe:q} &> {log:q}"


rule kernels:
    """Compile one method's kernels, once for all jobs. SACK+ shares most of the paper's, and waits for them.

    This only saves time, and after an edit each job compiles what has changed. So it has no stamp, and is in none.
    """
    input:
        lambda wildcards: [PAPER_KERNELS] if wildcards.method == "plus" else [],
    output:
        touch(RESULTS / "models" / "{method}_kernels.done"),
    log:
        logged("kernels/{method}"),
    benchmark:
        measured("kernels/{method}")
    priority: 4
    conda:
        ENVIRONMENT
    message:
        "Compiling the controllers' kernels: {wildcards.method}"
    shell:
        "python -m sack.pipeline kernels {wildcards.method} &> {log:q}"


rule bags:
    """The TurtleBot's training commands and its simulated deployment, as ROS 2 bags."""
    input:
        due=when_due("bags"),
    output:
        deployment=directory(CONFIG.deployment_bags),
        commands=directory(CONFIG.commands_bag),
    params:
        recipe=recipe("bags", (CONFIG.data_digest("turtlebot"), CONFIG.platform("turtlebot").faults.noise)),
    log:
        logged("bags"),
    benchmark:
        measured("bags")
    conda:
        ENVIRONMENT
    message:
        "Writing the TurtleBot's bags"
    shell:
        "python -m sack.pipeline bags --out deployment {output.deployment:q} --out commands {output.commands:q} "
        "--recipe {params.recipe:q} &> {log:q}"
