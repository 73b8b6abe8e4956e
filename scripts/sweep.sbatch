#!/usr/bin/env bash
# One shard of a sweep for each task of a Slurm job array:
#
#   sbatch --array=0-9 scripts/sweep.sbatch fig2 runs/fig2 100 [more flags of rankpath sweep]
#
# Task i runs seeds 100·i..100·(i + 1). Submit the same command again to finish what is missing.
# Set RANKPATH if the program is not on the PATH.
#SBATCH --job-name=rankpath
#SBATCH --cpus-per-task=1
#SBATCH --mem=500M
#SBATCH --time=01:00:00
#SBATCH --requeue
set -euo pipefail

if [[ $# -lt 3 || ! $3 =~ ^[1-9][0-9]*$ || -z ${SLURM_ARRAY_TASK_ID:-} ]]; then
    echo "usage: sbatch --array=0-9 sweep.sbatch SPEC DIR SEEDS_PER_TASK [flags]" >&2
    exit 2
fi
spec=$1 folder=$2 count=$3
shift 3
first=$((SLURM_ARRAY_TASK_ID * count))

exec "${RANKPATH:-rankpath}" sweep "$spec" --seeds "$first..$((first + count))" --out "$folder" \
    --threads "${SLURM_CPUS_PER_TASK:-1}" "$@"
