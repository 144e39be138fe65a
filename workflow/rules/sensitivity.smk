"""The sensitivity study. docs/sensitivity.md has its rules."""


rule study_model:
    """A model that differs from the robot's own. Its name holds the digest of its settings."""
    input:
        logs=given(lambda wildcards: training_logs(study_model_of(wildcards)[0])),
        after=lambda wildcards: require_archives(*study_model_of(wildcards)),
        due=when_due("study_model"),
    output:
        layout.folder(CONFIG) / "models" / "{robot}-{digest}.npz",
    params:
        recipe=recipe("study_model"),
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
        "python -m sack.pipeline study_model {wildcards.robot:q} --reads {input.logs:q} --out model {output:q} "
        "--recipe {params.recipe:q} &> {log:q}"


rule sample_points:
    """One robot's runs at some points of the sample."""
    input:
        models=lambda wildcards: sample_models(wildcards.robot),
        after=PLUS_KERNELS,
        due=when_due("sample_points"),
    output:
        layout.points_file(CONFIG, "{robot}", "{first}", "{last}"),
    params:
        recipe=recipe("sample_points", study_settings),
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
        "python -m sack.pipeline sample_points {wildcards.robot:q} {wildcards.first:q} {wildcards.last:q} "
        "--reads {input.models:q} --out table {output:q} --recipe {params.recipe:q} &> {log:q}"


rule further_points:
    """More points, for the starred claims that those before have left with too few fair ones."""
    input:
        earlier=lambda wildcards: runs_before(wildcards.robot, int(wildcards.first)),
        models=lambda wildcards: sample_models(wildcards.robot),
        criteria=CRITERIA,
        after=PLUS_KERNELS,
        due=when_due("further_points"),
    output:
        layout.further_file(CONFIG, "{robot}", "{first}", "{last}"),
    params:
        recipe=recipe("further_points", further_settings),
    log:
        logged("further_points/{robot}_{first}_to_{last}"),
    benchmark:
        measured("further_points/{robot}_{first}_to_{last}")
    priority: 2
    conda:
        ENVIRONMENT
    message:
        "Drawing further points: {wildcards.robot}, {wildcards.first} to {wildcards.last}"
    shell:
        "python -m sack.pipeline further_points {wildcards.robot:q} {wildcards.first} {wildcards.last} "
        "--in earlier {input.earlier:q} --in criteria {input.criteria:q} --reads {input.models:q} "
        "--out table {output:q} --recipe {params.recipe:q} &> {log:q}"


rule sample_verdicts:
    """The verdict on each claim at each point."""
    input:
        runs=sample_files,
        criteria=CRITERIA,
        due=when_due("sample_verdicts"),
    output:
        RESULTS / "sensitivity.csv",
    params:
        recipe=recipe("judge_study", CONFIG.sensitivity),
    log:
        logged("sample_verdicts"),
    benchmark:
        measured("sample_verdicts")
    conda:
        ENVIRONMENT
    message:
        "Judging the claims at each point"
    shell:
        "python -m sack.pipeline judge_study --in runs {input.runs:q} --in criteria {input.criteria:q} "
        "--out table {output:q} --recipe {params.recipe:q} &> {log:q}"


rule point_verdicts:
    """The verdicts at one point, which is run again by itself."""
    input:
        runs=layout.points_file(CONFIG, "{robot}", "{point}", "{point}"),
        criteria=CRITERIA,
        due=when_due("point_verdicts"),
    output:
        layout.verdicts_file(CONFIG, "{robot}", "{point}"),
    params:
        recipe=recipe("judge_study", CONFIG.sensitivity),
    log:
        logged("point_verdicts/{robot}_{point}"),
    benchmark:
        measured("point_verdicts/{robot}_{point}")
    conda:
        ENVIRONMENT
    message:
        "Writing {output}"
    shell:
        "python -m sack.pipeline judge_study --in runs {input.runs:q} --in criteria {input.criteria:q} "
        "--out table {output:q} --recipe {params.recipe:q} &> {log:q}"


rule undo_departure:
    """SACK with one of our departures from the paper undone."""
    input:
        model=departure_model,
        after=PAPER_KERNELS,
        due=when_due("undo_departure"),
    output:
        layout.departure_file(CONFIG, "{robot}", "{departure}"),
    params:
        recipe=recipe("undo_departure", departure_settings),
    log:
        logged("undo_departure/{robot}-{departure}"),
    benchmark:
        measured("undo_departure/{robot}-{departure}")
    conda:
        ENVIRONMENT
    message:
        "Undoing a departure: {wildcards.departure}, on {wildcards.robot}"
    shell:
        "python -m sack.pipeline undo_departure {wildcards.robot:q} {wildcards.departure:q} --reads {input.model:q} "
        "--out table {output:q} --recipe {params.recipe:q} &> {log:q}"


rule departures:
    """The verdicts with each departure undone."""
    input:
        runs=departure_files,
        criteria=CRITERIA,
        due=when_due("departures"),
    output:
        RESULTS / "departures.csv",
    params:
        recipe=recipe("judge_study", CONFIG.sensitivity),
    log:
        logged("departures"),
    benchmark:
        measured("departures")
    conda:
        ENVIRONMENT
    message:
        "Judging the claims with each departure undone"
    shell:
        "python -m sack.pipeline judge_study --in runs {input.runs:q} --in criteria {input.criteria:q} "
        "--out table {output:q} --recipe {params.recipe:q} &> {log:q}"


rule robustness:
    """For each claim: its three readings, its control, and its share of the sample."""
    input:
        results=given(robustness_sources),
        criteria=CRITERIA,
        due=when_due("robustness"),
    output:
        by_claim=RESULTS / "robustness.csv",
        by_robot=RESULTS / "robustness_by_robot.csv",
    params:
        recipe=recipe("robustness", CONFIG.sensitivity),
    log:
        logged("robustness"),
    benchmark:
        measured("robustness")
    conda:
        ENVIRONMENT
    message:
        "Summing up which verdicts survive"
    shell:
        "python -m sack.pipeline robustness --in results {input.results:q} --in criteria {input.criteria:q} "
        "--out by_claim {output.by_claim:q} --out by_robot {output.by_robot:q} --recipe {params.recipe:q} &> {log:q}"


rule closest_robot:
    """The search for one robot's closest reading."""
    input:
        runs=lambda wildcards: layout.points_files(CONFIG, wildcards.robot),
        models=lambda wildcards: sample_models(wildcards.robot),
        after=PAPER_KERNELS,
        due=when_due("closest_robot"),
    output:
        RESULTS / "closest_search" / "{robot}.json",
    params:
        recipe=recipe("closest_robot", closest_settings),
    log:
        logged("closest_robot/{robot}"),
    benchmark:
        measured("closest_robot/{robot}")
    conda:
        ENVIRONMENT
    message:
        "Searching for the settings nearest to the paper's numbers: {wildcards.robot}"
    shell:
        "python -m sack.pipeline closest_robot {wildcards.robot:q} --in runs {input.runs:q} --reads {input.models:q} "
        "--out found {output:q} --recipe {params.recipe:q} &> {log:q}"


rule closest_search:
    """The search behind config/readings/closest.yaml. It writes into the results, and never into config/."""
    input:
        searches=closest_files,
        due=when_due("closest_search"),
    output:
        reading=RESULTS / "closest_search" / "closest.yaml",
        table=RESULTS / "closest_search" / "candidates.csv",
    params:
        recipe=recipe("closest_search"),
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
        "python -m sack.pipeline closest_search --in searches {input.searches:q} --out reading {output.reading:q} "
        "--out table {output.table:q} --recipe {params.recipe:q} &> {log:q}"


rule sensitivity:
    """The sample, with its figure."""
    input:
        RESULTS / "sensitivity.csv",
        [ARTIFACTS[name].outputs(CONFIG) for name in ("fig_robustness", "fig_dose") if CONFIG.is_reference],
