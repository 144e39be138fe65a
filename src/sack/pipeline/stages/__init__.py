"""One module for each rule of the workflow. Its `run` takes the config and the job's arguments.

A stage reads the files of those before it, and writes its own atomically. Its rule depends on all that it imports.
"""
