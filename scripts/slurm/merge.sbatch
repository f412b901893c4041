#!/usr/bin/env bash
# Merges the K shards in FOLDER into FOLDER/run.stats. array.sh submits it.
#SBATCH --job-name=slqmc-merge
set -euo pipefail
shards=$1 slqmc=${SLQMC:-slqmc}
[[ $slqmc != */* ]] || slqmc=$(realpath -- "$slqmc")
cd -- "$2"
exec >>merge.log 2>&1
mapfile -t files < <(seq -f 'shard-%.0f.stats' 0 $((shards - 1)))
exec "$slqmc" merge "${files[@]}" --out run.stats --force
