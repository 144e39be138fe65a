"""The TurtleBot's courses over ROS 2. They take real time and do not repeat exactly, so they run only when named.

Each job claims every core, so that no other adds to its latency, and runs on a network that has only loopback.
"""

from sack.pipeline import ros_runs

ROS_MODEL = CONFIG.model_file(ros_runs.PLATFORM)


rule ros_course:
    input:
        model=ROS_MODEL,
        after=PLUS_KERNELS,
        due=when_due("ros_course"),
    output:
        ros_runs.steps_file(CONFIG, "{ros_run}"),
    params:
        launcher=lambda wildcards: ros_runs.launcher(),
        recipe=recipe("ros_course", lambda wildcards: digests(ros_runs.EXPERIMENT), [ros_runs.PLATFORM]),
    log:
        logged("ros/steps/{ros_run}"),
    benchmark:
        measured("ros/steps/{ros_run}")
    threads: workflow.cores
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Driving over ROS 2, in real time: {wildcards.ros_run}"
    shell:
        "{params.launcher} python -m sack.pipeline ros_course {wildcards.ros_run:q} --in model {input.model:q} "
        "--out table {output:q} --recipe {params.recipe:q} &> {log:q}"


rule ros_outage:
    input:
        model=ROS_MODEL,
        after=PLUS_KERNELS,
        due=when_due("ros_outage"),
    output:
        ros_runs.ros_file(CONFIG, "outages.csv"),
    params:
        launcher=lambda wildcards: ros_runs.launcher(),
        recipe=recipe("ros_outage"),
    log:
        logged("ros/outage"),
    benchmark:
        measured("ros/outage")
    threads: workflow.cores
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Cutting the odometry over ROS 2, in real time"
    shell:
        "{params.launcher} python -m sack.pipeline ros_outage --in model {input.model:q} --out table {output:q} "
        "--recipe {params.recipe:q} &> {log:q}"


rule ros:
    """The TurtleBot's two courses over ROS 2, beside the same in process. It needs `scripts/bootstrap --ros`."""
    input:
        courses=lambda wildcards: [ros_runs.steps_file(CONFIG, name) for name in ros_runs.ros_runs(CONFIG)],
        cuts=rules.ros_outage.output,
        due=when_due("ros"),
    output:
        table=ros_runs.ros_file(CONFIG, "courses.csv"),
        markdown=ros_runs.ros_file(CONFIG, "courses.md"),
        picture=ros_runs.ros_file(CONFIG, "courses.png"),
    params:
        recipe=recipe("ros_report", labels),
    log:
        logged("ros/report"),
    benchmark:
        measured("ros/report")
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Writing the runs over ROS 2 to {output}"
    shell:
        "python -m sack.pipeline ros_report --in courses {input.courses:q} --in cuts {input.cuts:q} "
        "--out table {output.table:q} --out markdown {output.markdown:q} --out picture {output.picture:q} "
        "--recipe {params.recipe:q} &> {log:q}"
