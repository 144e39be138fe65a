"""Targets that run only when named."""


rule search_platform:
    input:
        model=CONFIG.model_file("{platform}"),
        after=PLUS_KERNELS,
        due=when_due("search_platform"),
    output:
        RESULTS / "search" / "trials_{platform}.csv",
    params:
        recipe=recipe("search_platform", search_settings),
    log:
        logged("search/{platform}"),
    benchmark:
        measured("search/{platform}")
    conda:
        ENVIRONMENT
    message:
        "Searching each method's options: {wildcards.platform}"
    shell:
        "python -m sack.pipeline search_platform {wildcards.platform:q} --in model {input.model:q} "
        "--out trials {output:q} --recipe {params.recipe:q} &> {log:q}"


rule search:
    """The search behind config/tuned.yaml. It writes into the results, and never into config/."""
    input:
        found=searched_trials,
        due=when_due("search"),
    output:
        trials=RESULTS / "search" / "trials.csv",
        tuned=RESULTS / "search" / "tuned.yaml",
    params:
        recipe=recipe("search"),
    log:
        logged("search"),
    benchmark:
        measured("search")
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Writing the search's winners to {output.tuned}"
    shell:
        "python -m sack.pipeline search --in found {input.found:q} --out trials {output.trials:q} "
        "--out tuned {output.tuned:q} --recipe {params.recipe:q} &> {log:q}"


rule machine:
    """Forecasts on one real machine's logs. The stage checks the files against the manifest's checksums."""
    input:
        manifest=given([machine_layout.manifest_file()]),
        after=PLUS_KERNELS,
        due=when_due("machine"),
    output:
        machine_layout.machine_file(CONFIG, "{machine}"),
    params:
        recipe=recipe("machine", CONFIG.first_seed),
    log:
        logged("machines/{machine}"),
    benchmark:
        measured("machines/{machine}")
    conda:
        ENVIRONMENT
    message:
        "Forecasting a real machine: {wildcards.machine}"
    shell:
        "python -m sack.pipeline machine {wildcards.machine:q} --reads {input.manifest:q} --out table {output:q} "
        "--recipe {params.recipe:q} &> {log:q}"


rule machines:
    """Prediction on five real machines. It needs their logs, which `download_logs` fetches."""
    input:
        parts=[machine_layout.machine_file(CONFIG, name) for name in machine_layout.LABELS],
        due=when_due("machines"),
    output:
        RESULTS / "machines.csv",
    params:
        recipe=recipe("join"),
    log:
        logged("machines"),
    benchmark:
        measured("machines")
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Writing {output}"
    shell:
        "python -m sack.pipeline join --in parts {input.parts:q} --out table {output:q} "
        "--recipe {params.recipe:q} &> {log:q}"


rule download_logs:
    """Fetch the public logs that the two manifests in data/ list."""
    input:
        manifest=given([gazebo.manifest_file()]),
        machines=given([machine_layout.manifest_file()]),
    params:
        turtlebot=str(gazebo.PUBLIC_LOGS),
        machines=lambda wildcards: CONFIG.machines.logs.expanduser(),
    log:
        logged("download_logs"),
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Downloading the public logs into {params.turtlebot} and {params.machines}"
    shell:
        "python -m sack.pipeline download_logs {input.manifest:q} {params.turtlebot:q} "
        "{input.machines:q} {params.machines:q} &> {log:q}"


rule download_authors:
    """Fetch the trained network of the authors' earlier paper. It has no licence, so the project does not hold it."""
    input:
        manifest=given([authors.manifest_file()]),
    params:
        folder=str(authors.FOLDER),
    log:
        logged("download_authors"),
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Downloading the authors' model into {params.folder}"
    shell:
        "python -m sack.pipeline download_logs {input.manifest:q} {params.folder:q} &> {log:q}"


# The copies are committed. Declared as outputs, they would make a fresh clone look up to date.
rule reference:
    """Copy a full run into results/reference and figures/reference."""
    input:
        results=results_to_commit,
        after=[] if CONFIG.quick else EVERYTHING,
    log:
        logged("reference"),
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Replacing the reference results"
    shell:
        "python -m sack.pipeline reference --in results {input.results:q} &> {log:q}"
