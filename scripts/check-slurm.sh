#!/usr/bin/env bash
# Runs the Slurm scripts on a private one-node cluster, interrupts one array task and the MPI job,
# and checks that both give the digest of a straight run. Needs root, for its network namespace.
set -euo pipefail
script=$(realpath "$0")
cd "$(dirname "$script")/.."
if [ "${1:-}" != --inside ]; then
    . scripts/packages.sh
    need_build_packages libopenmpi-dev openmpi-bin libclang-dev slurmctld slurmd slurm-client munge iproute2
    if [ -z "${SLQMC:-}" ]; then
        cargo build --locked -p slqmc --features mpi
        export SLQMC=${CARGO_TARGET_DIR:-$PWD/target}/debug/slqmc
    fi
    exec unshare --net --uts "$script" --inside
fi

work=$(mktemp -d)
chmod 755 "$work"
stop_cluster() {
    scancel --user=root 2>/dev/null || true
    for daemon in slurmd slurmctld munged; do
        [ ! -f "$work/$daemon.pid" ] || kill "$(cat "$work/$daemon.pid")" || true
    done
    sleep 1
    rm -rf "$work"
}
trap stop_cluster EXIT

start_cluster() {
    ip link set lo up
    # Slurm resolves no name unless some address is not 127.0.0.1.
    ip address add 127.0.0.2/8 dev lo
    hostname localhost
    mungekey --create --keyfile="$work/key"
    munged --force --key-file="$work/key" --socket="$work/munge" --pid-file="$work/munged.pid" \
        --log-file="$work/munged.log" --seed-file="$work/seed"
    export SLURM_CONF=$work/slurm.conf
    cat >"$SLURM_CONF" <<CONF
ClusterName=check
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge,cred_expire=5
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=2,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=3
PartitionName=all Nodes=localhost Default=YES
CONF
    mkdir "$work/state" "$work/spool"
    slurmctld
    slurmd -N localhost
}

# `await WHAT COMMAND...` polls until the command succeeds.
await() {
    local what=$1
    shift
    for _ in $(seq 3000); do
        "$@" && return
        sleep 0.1
    done
    echo "timed out waiting for $what" >&2
    tail -n 20 "$work"/*.log "$work"/*/*.log >&2
    return 1
}
queue_is_empty() { [ -z "$(squeue --noheader)" ]; }
digest() { "$SLQMC" inspect "$1" | awk '$1 == "digest" { print $2 }'; }

# `interrupt JOB FILE LOG` sends the time-limit signal once the job has saved a checkpoint.
interrupt() {
    await "a checkpoint of job $1" test -f "$2"
    scancel --batch --signal=USR1 "$1"
    await "job $1 to requeue itself" grep -q requeueing "$3"
    await "the queue to drain" queue_is_empty
}

start_cluster
export OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo
export LAUNCHER="mpirun --allow-run-as-root --oversubscribe --bind-to none"
for sampler in ${SAMPLERS:-random sobol}; do
    run=(examples/paper.toml --paths 3e7 --sampler "$sampler" --checkpoint-every 0.1)
    "$SLQMC" simulate "${run[@]}" --out "$work/straight.stats" --force >/dev/null
    wanted=$(digest "$work/straight.stats")

    array="$work/array $sampler"
    read -r _ job _ < <(scripts/slurm/array.sh 3 "$array" "${run[@]}")
    interrupt "${job%,}_1" "$array/shard-1.stats" "$array/shard-1.log"

    mpi=$work/mpi-$sampler
    job=$(sbatch --parsable --ntasks=3 --output="$mpi.log" scripts/slurm/simulate.sbatch mpi "$mpi" "${run[@]}")
    interrupt "$job" "$mpi/run.stats" "$mpi.log"

    for result in "$array" "$mpi"; do
        found=$(digest "$result/run.stats")
        echo "$(basename "$result"): $found"
        [ "$found" = "$wanted" ] || { echo "a straight run gives $wanted" >&2; exit 1; }
    done
done
echo "Each job was interrupted and requeued, and gave the digest of a straight run."
