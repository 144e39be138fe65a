"""One rule, and so one target, for each figure and table."""

for artifact in ARTIFACTS.values():

    rule:
        name:
            artifact.name
        input:
            results=lambda wildcards, artifact=artifact: artifact.inputs(CONFIG, studies_being_made()),
            code=CODE.files("draw", f"figures.{artifact.module}"),
        output:
            artifact_outputs(artifact),
        params:
            name=artifact.name,
            caption=lambda wildcards, artifact=artifact: artifact.caption(CONFIG),
            settings=lambda wildcards, artifact=artifact: artifact_settings(artifact),
            packages=CODE.packages("draw", f"figures.{artifact.module}"),
        log:
            logged(f"draw/{artifact.name}"),
        benchmark:
            measured(f"draw/{artifact.name}")
        conda:
            ENVIRONMENT
        message:
            "Drawing {params.name}"
        shell:
            "python -m sack.pipeline draw {params.name:q} &> {log:q}"
