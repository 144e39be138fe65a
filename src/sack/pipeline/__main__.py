"""`python -m sack.pipeline STAGE [ARGUMENT]...` is one job of the workflow."""

import os
import sys

# Before numpy and torch load. Jobs run side by side, and a sum's last digits depend on the number of threads.
os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))

try:
    from sack.pipeline.jobs import run_job
    from sack.pipeline.messages import plain_messages

    with plain_messages():
        run_job(sys.argv[1:])
except KeyboardInterrupt:
    print("Interrupted.", file=sys.stderr)
    sys.exit(130)
