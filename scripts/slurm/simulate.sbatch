#!/usr/bin/env bash
# One simulation job, which saves and requeues itself two minutes before its time limit.
#
# As a multi-node MPI job, with a build that has the feature `mpi`:
#     sbatch --nodes=8 --ntasks-per-node=1 --cpus-per-task=64 --time=4:00:00 \
#         scripts/slurm/simulate.sbatch mpi FOLDER PROBLEM [FLAGS OF simulate...]
# As a task of a job array, array.sh submits it with shards=K in place of mpi.
#
# SLQMC names the binary, and LAUNCHER an MPI launcher other than srun, such as
# "mpirun --map-by ppr:1:node --bind-to none".
#SBATCH --job-name=slqmc
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

# Unless the site or the user has chosen one, srun starts ranks with no way to find each other.
mpi_flag() {
    local site offered kind
    site=$(scontrol show config | awk '$1 == "MpiDefault" { print $3 }')
    [[ -z ${SLURM_MPI_TYPE:-} && $site =~ ^(none|\(null\)|)$ ]] || return
    offered=$(srun --mpi=list 2>&1)
    for kind in pmix pmi2; do
        [[ $offered != *$kind* ]] || { echo "--mpi=$kind" && return; }
    done
}

split=$1 folder=$2
shift 2
mkdir -p -- "$folder"
command=("${SLQMC:-slqmc}" simulate "$@" --resume)
if [ "$split" = mpi ]; then
    read -ra launcher <<<"${LAUNCHER:-srun $(mpi_flag)}"
    # Some versions of srun do not inherit it. Left out, a rank gets all the job's cores on its node.
    [ -z "${SLURM_CPUS_PER_TASK:-}" ] || export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK
    # After scancel, mpirun would kill its ranks within seconds, before they have saved. It waits
    # this long twice, which stays within Slurm's usual 30 seconds.
    : "${OMPI_MCA_odls_base_sigkill_timeout:=12}" "${PRTE_MCA_odls_base_sigkill_timeout:=12}"
    export OMPI_MCA_odls_base_sigkill_timeout PRTE_MCA_odls_base_sigkill_timeout
    command=("${launcher[@]}" "${command[@]}" --mpi --out="$folder/run.stats")
    job=$SLURM_JOB_ID
else
    task=$SLURM_ARRAY_TASK_ID
    command+=(--shard "$task/${split#shards=}" --out="$folder/shard-$task.stats")
    job=${SLURM_ARRAY_JOB_ID}_$task
    exec >>"$folder/shard-$task.log" 2>&1
fi

# A shell runs its traps only between commands, so the work runs in the background. srun and
# mpirun both pass SIGUSR1 on to their ranks. On SIGTERM, from scancel or preemption, the work
# is saved too, but Slurm decides what becomes of the job.
warned=false cancelled=false
"${command[@]}" &
worker=$!
trap 'warned=true; kill -USR1 $worker' USR1
trap 'cancelled=true; kill -USR1 $worker' TERM
while :; do
    wait $worker
    status=$?
    kill -0 $worker 2>/dev/null || break
done

# A signal that comes before slqmc has started ends it with another status than 75.
if ! $cancelled && { [ $status -eq 75 ] || { $warned && [ $status -gt 128 ]; }; }; then
    echo "requeueing job $job"
    scontrol requeue "$job"
fi
exit $status
