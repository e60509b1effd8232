#!/bin/bash
# Joins the shards of array.slurm.
#SBATCH --cpus-per-task=1
#SBATCH --mem=4G
#SBATCH --time=01:00:00

exec lmecurv merge bending.shard-*-of-8.h5 -o bending.h5
