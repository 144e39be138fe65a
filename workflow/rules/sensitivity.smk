"""The sensitivity study. docs/sensitivity.md has its rules."""


rule study_model:
    """A model that differs from the robot's own. Its name holds the digest of its settings."""
    input:
        logs=lambda wildcards: TRAINING_LOGS[wildcards.robot],
        code=CODE.files("study_model"),
    output:
        layout.folder(CONFIG) / "models" / "{robot}-{digest}.npz",
    params:
        packages=CODE.packages("study_model"),
    log:
        logged("study_model/{robot}-{digest}"),
    benchmark:
        measured("study_model/{robot}-{digest}")
    priority: 3
    conda:
        ENVIRONMENT
    message:
        "Training a model for the study: {wildcards.robot}"
    shell:
        "python -m sack.pipeline study_model {wildcards.robot:q} {output:q} &> {log:q}"


rule sample_points:
    """One robot's runs at some points of the sample."""
    input:
        models=lambda wildcards: sample_models(wildcards.robot),
        kernels=PAPER_KERNELS,
        code=CODE.files("sample_points"),
    output:
        layout.points_file(CONFIG, "{robot}", "{first}", "{last}"),
    params:
        settings=study_settings,
        packages=CODE.packages("sample_points"),
    log:
        logged("sample_points/{robot}_{first}_to_{last}"),
    benchmark:
        measured("sample_points/{robot}_{first}_to_{last}")
    priority: 1
    conda:
        ENVIRONMENT
    message:
        "Running the sample: {wildcards.robot}, points {wildcards.first} to {wildcards.last}"
    shell:
        "python -m sack.pipeline sample_points {wildcards.robot:q} {wildcards.first} {wildcards.last} &> {log:q}"


rule sample_verdicts:
    """The verdict on each claim at each point."""
    input:
        runs=sample_files,
        criteria=ROOT / "config" / "claims.yaml",
        code=CODE.files("judge_study"),
    output:
        RESULTS / "sensitivity.csv",
    params:
        packages=CODE.packages("judge_study"),
    log:
        logged("sample_verdicts"),
    benchmark:
        measured("sample_verdicts")
    conda:
        ENVIRONMENT
    message:
        "Judging the claims at each point"
    shell:
        "python -m sack.pipeline judge_study {output:q} {input.runs:q} &> {log:q}"


rule point_verdicts:
    """The verdicts at one point, which is run again by itself."""
    input:
        runs=layout.points_file(CONFIG, "{robot}", "{point}", "{point}"),
        criteria=ROOT / "config" / "claims.yaml",
        code=CODE.files("judge_study"),
    output:
        layout.verdicts_file(CONFIG, "{robot}", "{point}"),
    params:
        packages=CODE.packages("judge_study"),
    log:
        logged("point_verdicts/{robot}_{point}"),
    benchmark:
        measured("point_verdicts/{robot}_{point}")
    conda:
        ENVIRONMENT
    message:
        "Writing {output}"
    shell:
        "python -m sack.pipeline judge_study {output:q} {input.runs:q} &> {log:q}"


rule undo_departure:
    """SACK with one of our departures from the paper undone."""
    input:
        model=departure_model,
        kernels=PAPER_KERNELS,
        code=CODE.files("undo_departure"),
    output:
        layout.departure_file(CONFIG, "{robot}", "{departure}"),
    params:
        settings=study_settings,
        departure=lambda wildcards: digest(CONFIG.sensitivity.departures[wildcards.departure], CONFIG.sensitivity.departure_seeds),
        packages=CODE.packages("undo_departure"),
    log:
        logged("undo_departure/{robot}-{departure}"),
    benchmark:
        measured("undo_departure/{robot}-{departure}")
    conda:
        ENVIRONMENT
    message:
        "Undoing a departure: {wildcards.departure}, on {wildcards.robot}"
    shell:
        "python -m sack.pipeline undo_departure {wildcards.robot:q} {wildcards.departure:q} &> {log:q}"


rule departures:
    """The verdicts with each departure undone."""
    input:
        runs=departure_files,
        criteria=ROOT / "config" / "claims.yaml",
        code=CODE.files("judge_study"),
    output:
        RESULTS / "departures.csv",
    params:
        packages=CODE.packages("judge_study"),
    log:
        logged("departures"),
    benchmark:
        measured("departures")
    conda:
        ENVIRONMENT
    message:
        "Judging the claims with each departure undone"
    shell:
        "python -m sack.pipeline judge_study {output:q} {input.runs:q} &> {log:q}"


rule robustness:
    """For each claim: its three readings, its control, and its share of the sample."""
    input:
        results=robustness_sources,
        criteria=ROOT / "config" / "claims.yaml",
        code=CODE.files("robustness"),
    output:
        RESULTS / "robustness.csv",
        RESULTS / "robustness_by_robot.csv",
    params:
        settings=lambda wildcards: digest(CONFIG.sensitivity),
        packages=CODE.packages("robustness"),
    log:
        logged("robustness"),
    benchmark:
        measured("robustness")
    conda:
        ENVIRONMENT
    message:
        "Summing up which verdicts survive"
    shell:
        "python -m sack.pipeline robustness &> {log:q}"


rule closest_robot:
    """The search for one robot's closest reading."""
    input:
        runs=lambda wildcards: layout.points_files(CONFIG, wildcards.robot),
        models=lambda wildcards: sample_models(wildcards.robot),
        kernels=PAPER_KERNELS,
        code=CODE.files("closest_robot"),
    output:
        RESULTS / "closest_search" / "{robot}.json",
    params:
        settings=study_settings,
        search=lambda wildcards: digest(CONFIG.sensitivity.closest, CONFIG.sensitivity.robots[wildcards.robot].targets),
        packages=CODE.packages("closest_robot"),
    log:
        logged("closest_robot/{robot}"),
    benchmark:
        measured("closest_robot/{robot}")
    conda:
        ENVIRONMENT
    message:
        "Searching for the settings nearest to the paper's numbers: {wildcards.robot}"
    shell:
        "python -m sack.pipeline closest_robot {wildcards.robot:q} {output:q} &> {log:q}"


rule closest_search:
    """The search behind config/readings/closest.yaml. It writes into the results, and never into config/."""
    input:
        found=closest_files,
        code=CODE.files("closest_search"),
    output:
        reading=RESULTS / "closest_search" / "closest.yaml",
        table=RESULTS / "closest_search" / "candidates.csv",
    params:
        packages=CODE.packages("closest_search"),
    log:
        logged("closest_search"),
    benchmark:
        measured("closest_search")
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Writing the closest reading to {output.reading}"
    shell:
        "python -m sack.pipeline closest_search {output.reading:q} {output.table:q} {input.found:q} &> {log:q}"


rule sensitivity:
    """The sample, with its figure."""
    input:
        RESULTS / "sensitivity.csv",
        ARTIFACTS["fig_robustness"].outputs(CONFIG),
