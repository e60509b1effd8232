#!/bin/bash
# One job. If it runs out of time, submit it again as it is.
#SBATCH --cpus-per-task=4
#SBATCH --mem=8G
#SBATCH --time=04:00:00

# exec lets SLURM's SIGTERM reach lmecurv, which then saves its work.
exec lmecurv bending --window 100 --resume
