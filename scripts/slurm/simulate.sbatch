#!/usr/bin/env bash
# One simulation job, which saves and requeues itself two minutes before its time limit.
#
# As a multi-node MPI job, with a build that has the feature `mpi`:
#     sbatch --nodes=8 --ntasks-per-node=1 --cpus-per-task=64 --time=4:00:00 \
#         scripts/slurm/simulate.sbatch mpi FOLDER PROBLEM [FLAGS OF simulate...]
# As a task of a job array, array.sh submits it with shards=K in place of mpi.
#
# SLQMC names the binary, and LAUNCHER the MPI launcher, such as "srun --mpi=pmix".
#SBATCH --job-name=slqmc
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail
split=$1 folder=$2
shift 2
mkdir -p -- "$folder"
command=("${SLQMC:-slqmc}" simulate "$@" --resume)
if [ "$split" = mpi ]; then
    read -ra launcher <<<"${LAUNCHER:-srun}"
    export SRUN_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-1}
    command=("${launcher[@]}" "${command[@]}" --mpi --out "$folder/run.stats")
    job=$SLURM_JOB_ID
else
    task=$SLURM_ARRAY_TASK_ID
    command+=(--shard "$task/${split#shards=}" --out "$folder/shard-$task.stats")
    job=${SLURM_ARRAY_JOB_ID}_$task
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
