#!/usr/bin/env bash
# Submits a simulation as a job array of K shards, and a merge that waits for all of them.
#
#     scripts/slurm/array.sh K FOLDER PROBLEM [FLAGS OF simulate...]
#
# The result is FOLDER/run.stats. Give resources through sbatch's own variables, such as
# SBATCH_PARTITION and SBATCH_TIMELIMIT, and CPUS for the cores of each task. SLQMC names the
# binary. Submitting again goes on where the shards stopped, also with a larger --paths.
set -euo pipefail
if [ $# -lt 3 ] || ! [[ $1 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 SHARDS FOLDER PROBLEM [FLAGS OF simulate...]" >&2
    exit 2
fi
here=$(dirname "$0") shards=$1 folder=$2
shift 2
mkdir -p -- "$folder"
# In the name of a log, Slurm expands % signs.
logs=${folder//%/%%}

array=$(sbatch --parsable --array="0-$((shards - 1))" --cpus-per-task="${CPUS:-1}" \
    --output="$logs/shard-%a.log" "$here/simulate.sbatch" "shards=$shards" "$folder" "$@")
merge=$(sbatch --parsable --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes \
    --output="$logs/merge.log" "$here/merge.sbatch" "$shards" "$folder")
echo "array ${array%%;*}, merge ${merge%%;*}"
