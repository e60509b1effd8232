#!/bin/bash
# One shard for each task. Submit it with its merge:
#   sbatch --dependency=afterok:$(sbatch --parsable array.slurm) merge.slurm
#SBATCH --array=0-7
#SBATCH --cpus-per-task=1
#SBATCH --mem=4G
#SBATCH --time=04:00:00

# The 8 is written out, so that a few tasks can be submitted again alone with --array=3,5.
exec lmecurv bending --window 100 --resume --shard "$SLURM_ARRAY_TASK_ID/8"
