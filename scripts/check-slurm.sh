#!/usr/bin/env bash
# Runs the Slurm scripts on a private one-node cluster. It interrupts an array task and MPI jobs,
# and checks that all give the digest of a straight run. Needs root, for its network namespace.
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

fail() { echo "$*" >&2 && tail -n 20 "$work"/*.log >&2 && exit 1; }
check_digest() {
    [ "$(digest "$1/run.stats")" = "$wanted" ] || fail "$1 differs from a straight run"
    echo "$(basename "$1"): $wanted"
}

start_cluster
export OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo
slurm=$PWD/scripts/slurm problem=$PWD/examples/paper.toml
SLQMC=$(realpath -- "$(command -v "$SLQMC")")
# Slurm would expand the %j of this working folder, and drop the backslash of the last array.
mkdir "$work/in %j"
cd "$work/in %j"
for kind in 'random -dash' 'sobol back\slash'; do
    read -r sampler array <<<"$kind"
    run=("$problem" --paths "${PATHS:-3e7}" --sampler "$sampler" --checkpoint-every 0.1)
    "$SLQMC" simulate "${run[@]}" --out straight.stats --force >/dev/null
    wanted=$(digest straight.stats)

    read -r _ job _ < <("$slurm/array.sh" 3 "$array" "${run[@]}")
    interrupt "${job%,}_1" "./$array/shard-1.stats" "./$array/shard-1.log"
    check_digest "./$array"
    [ -f "./$array/slurm.log" ] || fail "Slurm's own log is not in $array"

    mpi=$work/srun-$sampler
    job=$(sbatch --parsable --ntasks=3 --output="$mpi.log" "$slurm/simulate.sbatch" mpi "$mpi" "${run[@]}")
    interrupt "$job" "$mpi/run.stats" "$mpi.log"
    check_digest "$mpi"
done
refusal=$("$slurm/array.sh" 1002 long "${run[@]}" 2>&1) || true
[[ $refusal == *"allows 1001"* ]] || fail "an array beyond Slurm's limit gets no remedy"

# Stands in for slqmc, and shows the cores that a rank is told to use.
printf '#!/bin/sh\necho "cores ${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}"\n' >"$work/cores"
chmod +x "$work/cores"
SLQMC=$work/cores sbatch --quiet --exclusive --ntasks=1 --output="$work/cores.log" "$slurm/simulate.sbatch" mpi whole
await "the queue to drain" queue_is_empty
grep -qx 'cores 3' "$work/cores.log" || fail "a rank of an exclusive job does not get the whole node"

# A rank that is held up for longer than mpirun waits by default must still get to save.
mpi=$work/mpirun
job=$(LAUNCHER="mpirun --allow-run-as-root --oversubscribe --bind-to none" sbatch --parsable --ntasks=2 \
    --output="$mpi.log" "$slurm/simulate.sbatch" mpi "$mpi" "$problem" --paths 1e11)
await "job $job to work" grep -qs "^progress" "$mpi.log"
ranks=$(scontrol listpids "$job" | awk 'NR > 1 { print $1 }' | xargs ps -o pid=,comm= -p | awk '$2 ~ /^slqmc/ { print $1 }')
[ -n "$ranks" ] || fail "the ranks of job $job were not found"
scancel "$job"
for _ in $(seq 400); do
    xargs kill -STOP <<<"$ranks" 2>/dev/null || break
    sleep 0.01
done
xargs kill -CONT <<<"$ranks" 2>/dev/null || true
await "the queue to drain" queue_is_empty
[ -f "$mpi/run.stats" ] || fail "under mpirun, scancel kills the ranks before they save"
echo "Each job was interrupted, saved its work, and gave the digest of a straight run."
