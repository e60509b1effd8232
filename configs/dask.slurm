#!/bin/bash
# A scheduler in this job, and workers in further jobs. It needs lmecurv[cluster] and dask-jobqueue.
#SBATCH --cpus-per-task=2
#SBATCH --mem=8G
#SBATCH --time=04:00:00

exec python - <<'PYTHON'
import subprocess
import sys

from dask_jobqueue import SLURMCluster

with SLURMCluster(cores=8, processes=8, memory="32GB", walltime="04:00:00") as cluster:
    cluster.scale(jobs=4)
    job = ["lmecurv", "bending", "--window", "100", "--resume"]
    sys.exit(subprocess.call([*job, "--scheduler", cluster.scheduler_address]))
PYTHON
