"""The verdicts, the provenance, the audit notebook and the report."""


rule claims:
    """A verdict on each of the paper's claims."""
    input:
        results=claims.SOURCES.paths(CONFIG),
        criteria=ROOT / "config" / "claims.yaml",
        code=CODE.files("claims"),
    output:
        report(str(RESULTS / "claims.csv"), category="Audit", labels={"title": "Verdicts"}),
    params:
        packages=CODE.packages("claims"),
    log:
        logged("claims"),
    benchmark:
        measured("claims")
    conda:
        ENVIRONMENT
    message:
        "Judging the claims"
    shell:
        "python -m sack.pipeline claims &> {log:q}"


rule provenance:
    """The commit, config, packages, CPU, seeds and checksums behind the results."""
    input:
        data=[CONFIG.data_file(name) for name in {name: None for job in CONFIG.jobs() for name in job.platforms}],
        models=model_files({name: None for job in CONFIG.jobs() for name in job.platforms}),
        results=[CONFIG.metrics_file, *REPLAY, RESULTS / "claims.csv"],
        logs=given(REPLAYED_LOGS + [path for paths in TRAINING_LOGS.values() for path in paths]),
        code=CODE.files("provenance"),
    output:
        report(str(provenance_file(CONFIG)), category="Audit", labels={"title": "Provenance"}),
    params:
        packages=CODE.packages("provenance"),
    log:
        logged("provenance"),
    benchmark:
        measured("provenance")
    conda:
        ENVIRONMENT
    message:
        "Recording the provenance"
    shell:
        "python -m sack.pipeline provenance {input.data:q} {input.models:q} {input.results:q} &> {log:q}"


rule audit:
    """The notebook that recomputes the headline numbers from the trajectories."""
    input:
        results=[RESULTS / "claims.csv", CONFIG.metrics_file, *claims.SOURCES.paths(CONFIG)],
        source=ROOT / "workflow" / "notebooks" / "audit.ipynb",
        templates=files_in(ROOT / "workflow" / "report"),
        code=CODE.files("audit", "report.audit"),
    output:
        executed=RESULTS / "audit.ipynb",
        page=report(str(RESULTS / "audit.html"), category="Audit", labels={"title": "Audit notebook"}),
    params:
        packages=CODE.packages("audit", "report.audit"),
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
        "python -m sack.pipeline audit &> {log:q}"


rule report:
    """One self-contained page: the verdicts, then every figure and table."""
    input:
        results=[RESULTS / "claims.csv", provenance_file(CONFIG), *DRAWN],
        gazebo=gazebo_in_report,
        earlier=list(ROOT.glob("results/reference/earlier_claims.csv")),
        templates=files_in(ROOT / "workflow" / "report"),
        code=CODE.files("report"),
    output:
        report(str(RESULTS / "report.html"), category="Audit", labels={"title": "Report"}),
    params:
        packages=CODE.packages("report"),
    log:
        logged("report"),
    benchmark:
        measured("report")
    conda:
        ENVIRONMENT
    message:
        "Writing the report"
    shell:
        "python -m sack.pipeline report &> {log:q}"
