"""Training data, models, and the compiled kernels."""


rule data:
    input:
        code=CODE.files("data"),
        logs=lambda wildcards: TRAINING_LOGS[wildcards.platform],
        gazebo=lambda wildcards: gazebo_for([wildcards.platform]),
    output:
        CONFIG.data_file("{platform}"),
    params:
        settings=lambda wildcards: CONFIG.data_digest(wildcards.platform),
        packages=CODE.packages("data"),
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
        "python -m sack.pipeline data {wildcards.platform:q} &> {log:q}"


rule train_lifted:
    """The paper's model. The paper's controllers read it by itself, so that no work on SACK+ reruns them."""
    input:
        data=CONFIG.data_file("{platform}"),
        code=CODE.files("train_lifted"),
    output:
        CONFIG.lifted_model_file("{platform}"),
    params:
        settings=lambda wildcards: CONFIG.model_digest(wildcards.platform),
        packages=CODE.packages("train_lifted"),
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
        "python -m sack.pipeline train_lifted {wildcards.platform:q} {input.data:q} {output:q} &> {log:q}"


rule train:
    """SACK+'s model, in one file with the paper's."""
    input:
        data=CONFIG.data_file("{platform}"),
        lifted=lifted_model,
        code=CODE.files("train"),
    output:
        CONFIG.model_file("{platform}"),
    params:
        settings=lambda wildcards: CONFIG.model_digest(wildcards.platform),
        packages=CODE.packages("train"),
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
        "python -m sack.pipeline train {wildcards.platform:q} {input.lifted:q} &> {log:q}"


rule kernels:
    """Compile one method's kernels, once for all jobs. SACK+ shares most of the paper's, and waits for them.

    This only saves time, and after an edit each job compiles what has changed. So it has no code among its inputs,
    which would rerun every job that waits for it. Marking its output `ancient` is no cure: Snakemake 9.27 then
    overlooks the other reasons to rerun those jobs.
    """
    input:
        lambda wildcards: [PAPER_KERNELS] if wildcards.method == "plus" else [],
    output:
        touch(RESULTS / "models" / "{method}_kernels.done"),
    params:
        packages=CODE.packages("kernels"),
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
        code=CODE.files("bags", "plants.turtlebot"),
    output:
        deployment=directory(CONFIG.deployment_bags),
        commands=directory(CONFIG.commands_bag),
    params:
        settings=(CONFIG.data_digest("turtlebot"), CONFIG.platform("turtlebot").faults.noise),
        packages=CODE.packages("bags", "plants.turtlebot"),
    log:
        logged("bags"),
    benchmark:
        measured("bags")
    conda:
        ENVIRONMENT
    message:
        "Writing the TurtleBot's bags"
    shell:
        "python -m sack.pipeline bags &> {log:q}"
