"""The TurtleBot's courses over ROS 2. They take real time and do not repeat exactly, so they run only when named.

Each job claims every core, so that no other adds to its latency, and runs on a network that has only loopback.
"""

from sack.pipeline import ros_runs

ROS_MODEL = CONFIG.model_file(ros_runs.PLATFORM)
ROS_CODE = ("ros", "cli.runtime")  # It runs in other processes, so no import leads to it.


rule ros_course:
    input:
        model=ROS_MODEL,
        kernels=PLUS_KERNELS,
        code=CODE.files("ros_course", *ROS_CODE),
    output:
        ros_runs.steps_file(CONFIG, "{ros_run}"),
    params:
        settings=lambda wildcards: digests(ros_runs.EXPERIMENT),
        packages=CODE.packages("ros_course", *ROS_CODE),
    log:
        logged("ros/steps/{ros_run}"),
    threads: workflow.cores
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Driving over ROS 2, in real time: {wildcards.ros_run}"
    shell:
        "python -m sack.ros.loopback python -m sack.pipeline ros_course {wildcards.ros_run:q} &> {log:q}"


rule ros_outage:
    input:
        model=ROS_MODEL,
        kernels=PLUS_KERNELS,
        code=CODE.files("ros_outage", *ROS_CODE),
    output:
        ros_runs.ros_file(CONFIG, "outages.csv"),
    params:
        packages=CODE.packages("ros_outage", *ROS_CODE),
    log:
        logged("ros/outage"),
    threads: workflow.cores
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Cutting the odometry over ROS 2, in real time"
    shell:
        "python -m sack.ros.loopback python -m sack.pipeline ros_outage &> {log:q}"


rule ros:
    """The TurtleBot's two courses over ROS 2, beside the same in process. It needs `scripts/bootstrap --ros`."""
    input:
        lambda wildcards: [ros_runs.steps_file(CONFIG, name) for name in ros_runs.ros_runs(CONFIG)],
        rules.ros_outage.output,
        code=CODE.files("ros_report"),
    output:
        [ros_runs.ros_file(CONFIG, f"courses.{suffix}") for suffix in ("csv", "md", "png")],
    params:
        packages=CODE.packages("ros_report"),
    log:
        logged("ros/report"),
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Writing the runs over ROS 2 to {output}"
    shell:
        "python -m sack.pipeline ros_report &> {log:q}"
