#!/usr/bin/env bash
# A real OpenStack control plane with fake hypervisors, on 127.0.0.1 only.
#
#   lab.sh install DIR   Debian's MariaDB and RabbitMQ (as root, if they are missing) and DIR/venv
#   lab.sh up DIR        start, and write DIR/clouds.yaml; the first start also fills the databases
#   lab.sh down DIR      stop; the data stays
#
# RegionOne has Heat and RegionTwo has none. LAB_PORT (15000) is the first of 30 ports, and must
# stay the same for the life of a DIR. Every password is "lab".
set -euo pipefail

[[ $# == 2 && $1 =~ ^(install|up|down)$ ]] || { echo "usage: $0 install|up|down DIR" >&2; exit 2; }
mkdir -p "$2"/{etc,log,run,data}
HERE=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
DIR=$(cd "$2" && pwd)
BIN=$DIR/venv/bin
PROGRAMS=$HERE/programs

PORT=${LAB_PORT:-15000}
DB_PORT=$((PORT + 1)) MQ_PORT=$((PORT + 2)) EPMD_PORT=$((PORT + 3)) ERLANG_PORT=$((PORT + 4))
AUTH=http://127.0.0.1:$PORT/v3
REGIONS=([1]=RegionOne [2]=RegionTwo)
declare -A OFFSETS=([placement]=1 [glance]=2 [neutron]=3 [nova]=4 [heat]=5)
HOST_SIZE=(16 32768 200) # vCPUs, MiB of memory, GiB of disk

port() { echo $((PORT + 10 * $2 + OFFSETS[$1])); } # service region
hosts() { echo "r$1-host1" "r$1-host2" "r$1-host3"; } # region

source "$HERE/processes.sh"
source "$HERE/configuration.sh"
source "$HERE/services.sh"

install() {
    local package missing=() policy=0
    for package in mariadb-server-core mariadb-client-core rabbitmq-server iproute2; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    if ((${#missing[@]})); then
        /usr/sbin/policy-rc.d rabbitmq-server start 2>/dev/null || policy=$?
        [[ $policy == 101 || ${missing[*]} != *rabbitmq* ]] ||
            die "Debian would start rabbitmq-server on every address; install it yourself, stopped"
        logged apt apt-get update
        DEBIAN_FRONTEND=noninteractive logged apt apt-get install -y --no-install-recommends "${missing[@]}"
    fi
    logged pip "${PYTHON:-python3}" -m venv "$DIR/venv"
    logged pip "$BIN/pip" install uv==0.13.15
    logged pip "$BIN/uv" pip install --python "$BIN/python" --compile-bytecode -r "$HERE/requirements.txt"
    say installed
}

up() {
    [[ -x $BIN/nova-manage ]] || die "run '$0 install $DIR' first"
    local number region name
    if ! alive mariadb; then
        for number in $(seq "$PORT" $((PORT + 29))); do
            ! listening "$number" || die "port $number is in use; set LAB_PORT"
        done
    fi
    # Nothing of the caller's own clouds or proxies may reach the lab.
    unset "${!OS_@}" "${!RABBITMQ_@}" http_proxy https_proxy all_proxy HTTP_PROXY HTTPS_PROXY ALL_PROXY
    export LAB_DIR=$DIR PYTHONPATH=$PROGRAMS:$DIR/etc/plugins HOME=$DIR/data PATH=$PATH:/usr/sbin \
        OS_CLIENT_CONFIG_FILE=$DIR/clouds.yaml PYTHONDONTWRITEBYTECODE=1 OPENBLAS_NUM_THREADS=1
    cd "$DIR"
    configure
    trap '(($? == 0)) || down' EXIT

    start_mariadb
    start_rabbitmq
    make_schemas
    say "schemas ready"
    start_keystone
    await rabbitmq "$MQ_PORT"
    for region in "${!REGIONS[@]}"; do start_control_plane "$region"; done
    start_heat 1
    for region in "${!REGIONS[@]}"; do start_hosts "$region"; done
    await heat-api "$(port heat 1)"
    say "services ready"
    together "fill_region 1" "fill_region 2"
    for name in $(started); do alive "$name" || die "$name exited, see $DIR/log/$name.log"; done
    say "up: export OS_CLIENT_CONFIG_FILE=$DIR/clouds.yaml (lab-admin, lab-operator, lab-member)"
}

down() {
    # Their state is in the database, and a graceful stop takes minutes.
    stop KILL $(started | grep -vxE 'mariadb|rabbitmq|epmd')
    stop TERM rabbitmq mariadb
    stop TERM epmd
    say down
}

"$1"
