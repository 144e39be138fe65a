"""The stages that join several parts of the library. `sack.pipeline.code` lists every stage.

Each `run` takes the config, the job's wildcards, and the files that its rule hands it.
"""
