#!/usr/bin/env bash
# Joins the array's parts: merge.sbatch PARTS_FOLDER OUTPUT.csv
#SBATCH --job-name=twinstock-merge
#SBATCH --ntasks=1
#SBATCH --time=01:00:00
set -euo pipefail

exec "${TWINSTOCK:-twinstock}" merge --output="$2" -- "$1"/*.csv
