#!/usr/bin/env bash
# One task of the array: shard.sbatch PARTS_FOLDER SCENARIO [CASES] [options of `twinstock batch`]
# Threads and memory follow the allocation. Change it here to suit your cluster.
#SBATCH --job-name=twinstock
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=2
#SBATCH --time=08:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

parts=$1
shift
exec "${TWINSTOCK:-twinstock}" batch --shard slurm --resume --output="$parts/$SLURM_ARRAY_TASK_ID.csv" "$@"
