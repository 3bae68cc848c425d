#!/usr/bin/env bash
# Proves the Slurm profile on a real Slurm: starts one node on loopback, runs a study and a folder
# of records through the profile and locally, compares the tables, and stops what it started.
#
#   sudo env PATH="$PATH" tests/workflow/prove_slurm.sh [STUDY.yaml]     (default: the quick study)
#
# It needs root on Debian or Ubuntu, and refuses a machine that is part of a cluster.
set -euo pipefail

home=$(cd "$(dirname "$0")/../.." && pwd)
study=$(realpath "${1:-$home/workflow/studies/quick.yaml}")
conf=/etc/slurm/slurm.conf # srun inside a job looks nowhere else

fail() {
    echo "prove_slurm.sh: $*" >&2
    exit 1
}
[ "$(id -u)" = 0 ] || fail "run it as root"
command -v snakemake >/dev/null || fail "snakemake is not on PATH"
[ ! -e $conf ] && [ ! -L $conf ] || fail "$conf exists; this machine has a Slurm of its own"

scratch=$(mktemp -d)
chmod 755 "$scratch" # or munged refuses its socket
policy=/usr/sbin/policy-rc.d

stop() {
    local status=$? daemon pid
    set +e
    [ ! -s "$scratch/slurmctld.pid" ] || timeout 20 scancel --user=root
    for daemon in slurmd slurmctld munged; do
        pid=$(cat "$scratch/$daemon.pid" 2>/dev/null) || continue
        kill "$pid"
        timeout 20 tail --pid="$pid" -f /dev/null
    done
    for link in $conf $policy; do
        [[ $(readlink "$link") != "$scratch"/* ]] || rm "$link"
    done
    if [ $status = 0 ]; then rm -rf "$scratch"; else echo "Logs are kept in $scratch" >&2; fi
}
trap stop EXIT
trap 'exit 130' INT TERM

install_packages() {
    for program in slurmctld slurmd sbatch munged; do
        command -v $program >/dev/null && continue
        # Status 101 tells the packages not to start services of their own.
        printf '#!/bin/sh\nexit 101\n' >"$scratch/policy" && chmod +x "$scratch/policy"
        [ -e $policy ] || ln -s "$scratch/policy" $policy
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
            slurmctld slurmd slurm-client munge
    done
}

start_node() {
    local host
    host=$(hostname -s)
    # The daemons listen on the address of the host's name, so that must be the loopback.
    getent ahostsv4 "$host" | grep -q '^127\.' || fail "$host does not resolve to 127.x.x.x"
    mkdir -p "$scratch/state" "$scratch/spool" "$(dirname $conf)"
    cat >"$scratch/slurm.conf" <<CONF
ClusterName=local
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$scratch/munge.sock
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
SlurmctldLogFile=$scratch/slurmctld.log
SlurmdLogFile=$scratch/slurmd.log
JobCompType=jobcomp/filetxt
JobCompLoc=$scratch/jobs.log
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
NodeName=$host NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$(free -m | awk '/^Mem/ {print $2}')
PartitionName=main Nodes=ALL Default=YES State=UP
CONF
    ln -s "$scratch/slurm.conf" $conf
    mungekey -c -k "$scratch/munge.key"
    munged --key-file="$scratch/munge.key" --socket="$scratch/munge.sock" \
        --pid-file="$scratch/munged.pid" --log-file="$scratch/munged.log" \
        --seed-file="$scratch/munged.seed"
    slurmctld -c
    slurmd
    for _ in $(seq 30); do
        [ "$(sinfo --noheader --format=%t)" != idle ] || return 0
        sleep 1
    done
    fail "the node did not come up"
}

run_study() {
    local place=$1
    shift
    timeout 3600 snakemake --snakefile "$home/Snakefile" --directory "$scratch/$place" \
        --configfile "$study" --config name=proof "$@" >"$scratch/$place.log" 2>&1 ||
        fail "the $place run failed"
}

run_records() {
    local place=$scratch/$1
    shift
    python3 -m gapfit init "$place" --study records >/dev/null
    python3 "$home/examples/make_network.py" "$place/data" 6
    echo "no record" >"$place/data/broken.csv"
    (cd "$place" && timeout 3600 snakemake --config series_per_job=4 "$@") >"$place.log" 2>&1 ||
        fail "the run in $place failed"
}

completed() {
    grep -c JobState=COMPLETED "$scratch/jobs.log" || fail "Slurm ran no job"
}

compare() {
    python3 - "$@" <<'PYTHON'
import sys

import pandas as pd

slurm, local = (pd.read_csv(path) for path in sys.argv[1:])
pd.testing.assert_frame_equal(slurm, local, check_exact=False, rtol=1e-9, atol=0)
print(f"The {len(local)} rows of the two tables agree to 1e-9.")
PYTHON
}

install_packages
start_node
on_slurm=(--profile "$home/profiles/slurm"
    --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2)

run_records slurm-records "${on_slurm[@]}"
batches=$(completed)
run_records local-records --cores all
compare "$scratch"/{slurm,local}-records/results/network/table.csv
echo "Slurm completed $batches jobs of the records."

run_study slurm "${on_slurm[@]}"
jobs=$(($(completed) - batches))
[ "$jobs" -gt 0 ] || fail "Slurm ran no job of the study"
run_study local --cores all
compare "$scratch"/{slurm,local}/results/proof/tables/regression.csv
echo "Slurm completed $jobs jobs of the study."
