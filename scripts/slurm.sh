#!/usr/bin/env bash
# A real one-node Slurm on loopback, for the tests. It has its own configuration, key, ports and state,
# all in one folder, so a cluster that this machine already belongs to is left alone.
set -euo pipefail

home=/var/lib/tbua-slurm
controller_port=16817
node_port=16818
export SLURM_CONF=$home/slurm.conf
PATH=$PATH:/usr/sbin

fail() {
    echo "$0: $1" >&2
    exit 1
}

install_packages() {
    if ! command -v slurmctld slurmd munged ss | [ "$(wc -l)" = 4 ]; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends slurm-wlm munge iproute2
    fi
}

configure() {
    mkdir -p "$home/state" "$home/spool" "$home/bin"
    # Snakemake's plugin drops SLURM_CONF before it calls srun, which would then look for another cluster.
    printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(PATH=/usr/bin command -v srun)" >"$home/bin/srun"
    chmod 755 "$home" "$home/bin/srun"
    (umask 077 && head -c 128 /dev/urandom >"$home/munge.key")
    cat >"$SLURM_CONF" <<CONF
ClusterName=tbua
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
AuthInfo=socket=$home/munge.socket
SlurmUser=root
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
SlurmctldLogFile=$home/slurmctld.log
SlurmdLogFile=$home/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=test Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONF
}

# Slurm listens on the address of the machine's name, so the daemons are given a name of their own.
as_localhost() {
    if hostname -i | grep -q '^127\.' && ! unshare --uts true 2>/dev/null; then
        "$@"
    else
        unshare --uts sh -c 'hostname localhost && exec "$@"' sh "$@"
    fi
}

is_up() {
    [ -f "$SLURM_CONF" ] && timeout 3 sinfo --noheader --format=%t 2>/dev/null | grep -qE '^(idle|mix|alloc)$'
}

start() {
    is_up && return
    stop
    configure
    munged --key-file="$home/munge.key" --socket="$home/munge.socket" --pid-file="$home/munged.pid" \
        --log-file="$home/munged.log" --seed-file="$home/munged.seed"
    as_localhost slurmctld
    as_localhost slurmd -N localhost
    for _ in $(seq 60); do
        is_up && break
        sleep 0.5
    done
    is_up || fail "Slurm did not start: see the logs in $home"
    if ss -Hltn "( sport = :$controller_port or sport = :$node_port )" | awk '{print $4}' | grep -qv '^127\.'; then
        stop
        fail "Slurm would listen beyond loopback on this machine, so it was stopped"
    fi
    echo "Slurm is up. To use it: export SLURM_CONF=$SLURM_CONF PATH=$home/bin:\$PATH"
}

# A pid file can outlive its process, so the process must also have been started with our configuration.
is_ours() {
    grep -qszx "SLURM_CONF=$SLURM_CONF" "/proc/$1/environ" && [ "$(cat "/proc/$1/comm")" = "$2" ]
}

stop() {
    if is_up; then
        scancel --partition=test
    fi
    for daemon in slurmd slurmctld munged; do
        pid=$(cat "$home/$daemon.pid" 2>/dev/null) || continue
        is_ours "$pid" "$daemon" || continue
        kill "$pid"
        for _ in $(seq 50); do
            is_ours "$pid" "$daemon" || break
            sleep 0.2
        done
    done
    rm -rf "$home"
}

case ${1:-} in
install | start | stop) [ "$(id -u)" = 0 ] || fail "run this as root, for example with sudo" ;;&
install) install_packages ;;
start) start ;;
stop) stop ;;
*) fail "usage: $0 install | start | stop" ;;
esac
