"""Targets that run only when named."""


rule search_platform:
    input:
        model=CONFIG.model_file("{platform}"),
        space=CONFIG.files[0].with_name("search.yaml"),
        kernels=PLUS_KERNELS,
        code=CODE.files("search_platform"),
    output:
        RESULTS / "search" / "trials_{platform}.csv",
    params:
        settings=search_settings,
        packages=CODE.packages("search_platform"),
    log:
        logged("search/{platform}"),
    benchmark:
        measured("search/{platform}")
    conda:
        ENVIRONMENT
    message:
        "Searching each method's options: {wildcards.platform}"
    shell:
        "python -m sack.pipeline search_platform {wildcards.platform:q} &> {log:q}"


rule search:
    """The search behind config/tuned.yaml. It writes into the results, and never into config/."""
    input:
        searched_trials,
        code=CODE.files("search"),
    output:
        trials=RESULTS / "search" / "trials.csv",
        tuned=RESULTS / "search" / "tuned.yaml",
    params:
        packages=CODE.packages("search"),
    log:
        logged("search"),
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Writing the search's winners to {output.tuned}"
    shell:
        "python -m sack.pipeline search &> {log:q}"


rule machine:
    """Forecasts on one real machine's logs. The stage checks the files against the manifest's checksums."""
    input:
        manifest=machine_layout.manifest_file(),
        kernels=PLUS_KERNELS,
        code=CODE.files("machine"),
    output:
        machine_layout.machine_file(CONFIG, "{machine}"),
    params:
        settings=CONFIG.first_seed,
        packages=CODE.packages("machine"),
    log:
        logged("machines/{machine}"),
    benchmark:
        measured("machines/{machine}")
    conda:
        ENVIRONMENT
    message:
        "Forecasting a real machine: {wildcards.machine}"
    shell:
        "python -m sack.pipeline machine {wildcards.machine:q} &> {log:q}"


rule machines:
    """Prediction on five real machines. It needs their logs, which `download_logs` fetches."""
    input:
        [machine_layout.machine_file(CONFIG, name) for name in machine_layout.LABELS],
    output:
        RESULTS / "machines.csv",
    log:
        logged("machines"),
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Writing {output}"
    shell:
        "python -m sack.pipeline machines &> {log:q}"


rule download_logs:
    """Fetch the public logs that the two manifests in data/ list."""
    input:
        manifest=ROOT / "data" / "manifest.json",
        machines=machine_layout.manifest_file(),
    params:
        machines=lambda wildcards: CONFIG.machines.logs.expanduser(),
    log:
        logged("download_logs"),
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Downloading the public logs into data/public_logs and {params.machines}"
    shell:
        "python -m sack.pipeline download_logs {input.manifest:q} data/public_logs {input.machines:q} {params.machines:q} &> {log:q}"


# The copies are committed. Declared as outputs, they would make a fresh clone look up to date.
rule reference:
    """Copy a full run into results/reference and figures/reference."""
    input:
        [] if CONFIG.quick else EVERYTHING,
    log:
        logged("reference"),
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Replacing the reference results"
    shell:
        "python -m sack.pipeline reference &> {log:q}"
