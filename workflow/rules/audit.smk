"""The verdicts, the provenance, the audit notebook and the report."""

from sack.pipeline.stale import answer


rule claims:
    """A verdict on each of the paper's claims."""
    input:
        results=given(CLAIMED),
        due=when_due("claims"),
    output:
        report(str(RESULTS / "claims.csv"), category="Audit", labels={"title": "Verdicts"}),
    params:
        recipe=recipe("claims", labels),
    log:
        logged("claims"),
    benchmark:
        measured("claims")
    conda:
        ENVIRONMENT
    message:
        "Judging the claims"
    shell:
        "python -m sack.pipeline claims --in results {input.results:q} --out claims {output:q} "
        "--recipe {params.recipe:q} &> {log:q}"


rule provenance:
    """The commit, config, packages, CPU, seeds and checksums behind the results."""
    input:
        models=model_files(PLATFORMS),
        results=[CONFIG.metrics_file, *REPLAY, RESULTS / "claims.csv"],
        logs=given(all_logs),
        due=when_due("provenance"),
    output:
        report(str(provenance_file(CONFIG)), category="Audit", labels={"title": "Provenance"}),
    params:
        recipe=recipe("provenance", whole_config),
    log:
        logged("provenance"),
    benchmark:
        measured("provenance")
    conda:
        ENVIRONMENT
    message:
        "Recording the provenance"
    shell:
        "python -m sack.pipeline provenance --in results {input.models:q} {input.results:q} "
        "--in logs {input.logs:q} --out record {output:q} --recipe {params.recipe:q} &> {log:q}"


rule audit:
    """The notebook that recomputes the headline numbers from the trajectories."""
    input:
        source=given([ROOT / "workflow" / "notebooks" / "audit.ipynb"]),
        results=given([RESULTS / "claims.csv", CONFIG.metrics_file, *replace(CLAIM_SOURCES, extras=None).paths(CONFIG)]),
        templates=TEMPLATES,
        due=when_due("audit"),
    output:
        executed=RESULTS / "audit.ipynb",
        page=report(str(RESULTS / "audit.html"), category="Audit", labels={"title": "Audit notebook"}),
    params:
        recipe=recipe("audit"),
    log:
        logged("audit"),
    benchmark:
        measured("audit")
    priority: 1
    conda:
        ENVIRONMENT
    message:
        "Running the audit notebook"
    shell:
        "python -m sack.pipeline audit --in source {input.source:q} --reads {input.results:q} {input.templates:q} "
        "--out notebook {output.executed:q} --out page {output.page:q} --recipe {params.recipe:q} &> {log:q}"


rule report:
    """One self-contained page: the verdicts, then every figure and table."""
    input:
        results=given([RESULTS / "claims.csv", provenance_file(CONFIG), *DRAWN, *CLAIMED]),
        robustness=robustness_in_report,
        gazebo=given(gazebo_in_report),
        templates=TEMPLATES,
        due=when_due("report"),
    output:
        report(str(RESULTS / "report.html"), category="Audit", labels={"title": "Report"}),
    params:
        recipe=recipe("report"),
    log:
        logged("report"),
    benchmark:
        measured("report")
    conda:
        ENVIRONMENT
    message:
        "Writing the report"
    shell:
        "python -m sack.pipeline report --in results {input.results:q} {input.robustness:q} {input.gazebo:q} "
        "--reads {input.templates:q} --out page {output:q} --recipe {params.recipe:q} &> {log:q}"


rule costs:
    """The time and memory of each stage and target, from the benchmark files of a finished run."""
    input:
        results=EVERYTHING,
        due=when_due("costs"),
    output:
        RESULTS / "costs.md",
    params:
        recipe=recipe("costs"),
    log:
        logged("costs"),
    benchmark:
        measured("costs")
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Writing {output}"
    shell:
        "python -m sack.pipeline costs --reads {input.results:q} --out page {output:q} "
        "--recipe {params.recipe:q} &> {log:q}"


rule stale:
    """`sack verify --stale` asks this rule what has changed behind each of a list of results."""
    input:
        "stale/asked.json",
    output:
        "stale/reasons.json",
    log:
        "stale/log",
    localrule: True
    run:
        answer(GRAPH, Path(input[0]), Path(output[0]))
