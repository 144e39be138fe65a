"""One rule, and so one target, for each figure and table."""

for artifact in ARTIFACTS.values():

    rule:
        name:
            artifact.name
        input:
            results=given(lambda wildcards, artifact=artifact: artifact.inputs(CONFIG, studies_being_made())),
            due=when_due(artifact.name),
        output:
            artifact_outputs(artifact),
        params:
            name=artifact.name,
            caption=lambda wildcards, artifact=artifact: artifact.caption(CONFIG),
            recipe=recipe("draw", lambda wildcards, artifact=artifact: artifact_settings(artifact), also=[f"figures.{artifact.module}"]),
        log:
            logged(f"draw/{artifact.name}"),
        benchmark:
            measured(f"draw/{artifact.name}")
        conda:
            ENVIRONMENT
        message:
            "Drawing {params.name}"
        shell:
            "python -m sack.pipeline draw {params.name:q} --in results {input.results:q} --out files {output:q} "
            "--recipe {params.recipe:q} &> {log:q}"
