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
here=$(realpath -- "$(dirname -- "$0")") shards=$1
mkdir -p -- "$2"
folder=$(realpath -- "$2")
shift 2
# Slurm expands % signs in the whole path of a log, unless that holds a backslash, which it takes
# for an escape. So it gets one fixed name for its own messages, and each job opens its own log.
if [[ $folder == *\\* ]]; then log=${folder//\\/\\\\}; else log=${folder//%/%%}; fi
submit=(sbatch --parsable --open-mode=append --output="$log/slurm.log")

most=$(scontrol show config | awk '$1 == "MaxArraySize" { print $3 }') || true
if [ -n "$most" ] && [ "$shards" -gt "$most" ]; then
    echo "This Slurm allows $most tasks in an array. Give fewer shards, and more CPUS to each." >&2
    exit 2
fi
array=$("${submit[@]}" --array="0-$((shards - 1))" ${CPUS:+--cpus-per-task="$CPUS"} \
    "$here/simulate.sbatch" "shards=$shards" "$folder" "$@")
merge=$("${submit[@]}" --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes \
    "$here/merge.sbatch" "$shards" "$folder")
echo "array ${array%%;*}, merge ${merge%%;*}"
