#!/usr/bin/env bash
# A real single-node Slurm for trying the cluster profile, from Debian's packages:
#
#   apt-get install --no-install-recommends slurmctld slurmd slurm-client munge iproute2
#   scripts/local_slurm.sh start FOLDER
#   scripts/local_slurm.sh run FOLDER COMMAND...
#   scripts/local_slurm.sh stop FOLDER
#
# Its key, settings, state and logs stay in FOLDER. It lives in a network namespace that has only a loopback
# interface, because srun listens on every interface it can see. That, and slurmd, need root.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

fail() {
    echo "Error: $*" >&2
    exit 2
}

# The number of a daemon's process, unless it has ended or the number has passed to another program.
pid_of() {
    local pid
    pid=$(cat "$folder/$1.pid" 2>/dev/null) || return 1
    grep -qzF -- "$folder/" "/proc/$pid/cmdline" 2>/dev/null && echo "$pid"
}

write_settings() {
    cat >"$SLURM_CONF" <<SETTINGS
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
JobCompType=jobcomp/filetxt
JobCompLoc=$folder/jobs.log
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=3600
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$(awk '/MemTotal/ {print int($2 / 1024)}' /proc/meminfo)
PartitionName=local Nodes=localhost Default=YES State=UP
SETTINGS
}

# Runs inside the new namespaces, which last as long as the daemons do.
launch() {
    ip link set lo up
    # With 127.0.0.1 alone, glibc takes IPv4 to be switched off and Slurm can resolve no address.
    ip address add 127.0.0.2/8 dev lo
    hostname localhost
    # Snakemake's jobs lose SLURM_CONF, so srun must find the settings in their usual place. Only they see this.
    mkdir -p /etc/slurm
    mount --bind "$folder/etc" /etc/slurm
    munged --force --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
        --pid-file="$folder/munged.pid" --log-file="$folder/munged.log" --seed-file="$folder/munge.seed"
    slurmctld -c -f "$SLURM_CONF"
    slurmd -c -f "$SLURM_CONF"
    while ((SECONDS < 40)); do
        [[ $(timeout 5 sinfo --noheader --format=%T) == idle ]] && return
        sleep 0.5
    done
    return 1
}

start() {
    for program in munged slurmctld slurmd sbatch ip unshare nsenter; do
        command -v $program >/dev/null || fail "$program is missing. Install the packages named at the top of $0."
    done
    pid_of munged >/dev/null && fail "Slurm is already running in $folder. Stop it first."
    [[ -e $folder/munge.key || -z $(ls -A "$folder" 2>/dev/null) ]] || fail "$folder holds other files. Give a new folder."
    mkdir -p "$folder/etc" "$folder/state" "$folder/spool"
    (umask 077 && head -c 128 /dev/urandom >"$folder/munge.key")
    write_settings
    export folder
    export -f launch
    if ! unshare --net --uts --mount bash -ec launch >"$folder/start.log" 2>&1; then
        stop
        fail "Slurm did not start. See the logs in $folder."
    fi
    echo "Slurm is running. Use it with: $0 run $folder COMMAND..."
}

run() {
    local pid
    pid=$(pid_of munged) || fail "Slurm is not running in $folder. Start it first."
    exec nsenter --target "$pid" --net --uts --mount --wd="$PWD" -- "$@"
}

stop() {
    local pid
    if pid_of slurmctld >/dev/null; then
        (run scancel --partition=local) || true
        while ((SECONDS < 90)); do
            [[ -z $(run squeue --noheader) ]] && break
            sleep 0.5
        done
    fi
    for daemon in slurmd slurmctld munged; do
        pid=$(pid_of $daemon) || continue
        kill "$pid"
        for _ in $(seq 100); do
            grep -qzF -- "$folder/" "/proc/$pid/cmdline" 2>/dev/null || continue 2
            sleep 0.2
        done
        kill -KILL "$pid"
    done
}

[[ $# -ge 2 && $1 =~ ^(start|run|stop)$ ]] || fail "usage: $0 start FOLDER | run FOLDER COMMAND... | stop FOLDER"
[[ $EUID -eq 0 ]] || fail "this needs root."
folder=$(realpath -m -- "$2")
[[ $folder =~ ^[[:alnum:]/._-]{1,80}$ ]] || fail "Slurm needs a short, plain path for its sockets. Give a folder such as /tmp/slurm."
export SLURM_CONF=$folder/etc/slurm.conf
"$1" "${@:3}"
