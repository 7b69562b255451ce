# How each service of the lab is prepared and started.

SERVE=("$BIN/python" "$PROGRAMS/serve.py")
SEED=("$BIN/python" "$PROGRAMS/seed.py")

start_mariadb() {
    local options=(--no-defaults "--datadir=$DIR/data/mariadb" "--user=$(id -un)" --skip-name-resolve)
    once mariadb mariadb-install-db "${options[@]}" --skip-test-db
    start mariadb mariadbd "${options[@]}" --bind-address=127.0.0.1 --port="$DB_PORT" \
        --socket=mariadb.sock --init-file="$DIR/etc/init.sql" --character-set-server=utf8 \
        --max-connections=500 --innodb-flush-log-at-trx-commit=0 --debug-no-sync
    await mariadb "$DB_PORT"
}

start_rabbitmq() {
    start epmd "$BIN/python" -I "$PROGRAMS/epmd.py" "$EPMD_PORT"
    await epmd "$EPMD_PORT"
    local ports="-kernel inet_dist_listen_min $ERLANG_PORT -kernel inet_dist_listen_max $ERLANG_PORT"
    local no_spinning='+sbwt none +sbwtdcpu none +sbwtdio none'
    # ERL_AFLAGS also reaches the short-lived helper nodes that RabbitMQ starts.
    # Without -syslog, its unused syslog app opens a UDP port on 0.0.0.0 for a second at boot.
    # Without -sname, it tests whether the distribution port is free by listening on 0.0.0.0.
    start rabbitmq env ERL_AFLAGS='-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}' \
        ERL_EPMD_ADDRESS=127.0.0.1 ERL_EPMD_PORT="$EPMD_PORT" RABBITMQ_DIST_PORT="$ERLANG_PORT" \
        RABBITMQ_NODENAME=lab@localhost RABBITMQ_CONF_ENV_FILE="$DIR/etc/rabbitmq-env.conf" \
        RABBITMQ_CONFIG_FILE="$DIR/etc/rabbitmq.conf" \
        RABBITMQ_ENABLED_PLUGINS_FILE="$DIR/etc/rabbitmq-plugins" \
        RABBITMQ_MNESIA_BASE="$DIR/data/rabbitmq" RABBITMQ_LOG_BASE="$DIR/log" \
        RABBITMQ_SERVER_START_ARGS="-sname lab@localhost $ports" \
        RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS="$no_spinning -syslog protocol {rfc5424,udp,[{ip,{127,0,0,1}}]}" \
        /usr/lib/rabbitmq/bin/rabbitmq-server
}

nova_manage() { "$BIN/nova-manage" --config-file "$DIR/etc/r$1/nova.conf" "${@:2}"; } # region ...

migrate() { # service: its tables in the first region
    local etc=$DIR/etc/r1
    case $1 in
    keystone) set_up_keystone ;;
    placement) "$BIN/placement-manage" --config-file "$etc/placement.conf" db sync ;;
    glance) "$BIN/glance-manage" --config-file "$etc/glance-api.conf" db_sync ;;
    neutron) "$BIN/neutron-db-manage" --config-file "$etc/neutron.conf" upgrade heads ;;
    nova) nova_manage 1 api_db sync && nova_manage 1 db sync --local_cell ;;
    heat) "$BIN/heat-manage" --config-file "$etc/heat.conf" db_sync ;;
    esac
}

set_up_keystone() {
    local manage=("$BIN/keystone-manage" --config-file "$DIR/etc/keystone.conf")
    local owner=(--keystone-user "$(id -un)" --keystone-group "$(id -gn)")
    "${manage[@]}" db_sync && "${manage[@]}" fernet_setup "${owner[@]}" &&
        "${manage[@]}" credential_setup "${owner[@]}" &&
        "${manage[@]}" bootstrap --bootstrap-password lab --bootstrap-region-id RegionOne \
            --bootstrap-public-url "$AUTH" --bootstrap-internal-url "$AUTH" --bootstrap-admin-url "$AUTH"
}

map_cells() { nova_manage "$1" cell_v2 map_cell0 && nova_manage "$1" cell_v2 create_cell --name cell1; }

make_schemas() {
    local service steps=()
    for service in keystone "${!OFFSETS[@]}"; do steps+=("once $service migrate $service"); done
    together "${steps[@]}"
    # A copy takes a fraction of the time that migrating again would.
    once copies "$BIN/python" "$PROGRAMS/copy_databases.py" "$DB_PORT" placement1:placement2 \
        glance1:glance2 neutron1:neutron2 nova1_api:nova2_api nova1:{nova2,nova1_cell0,nova2_cell0}
    together "once cells1 map_cells 1" "once cells2 map_cells 2"
}

start_keystone() {
    start keystone env OS_KEYSTONE_CONFIG_DIR="$DIR/etc" "${SERVE[@]}" keystone.wsgi.api "$PORT"
    await keystone "$PORT"
    local region service endpoints=("RegionOne:heat:$(port heat 1)")
    for region in "${!REGIONS[@]}"; do
        endpoints+=("${REGIONS[region]}:keystone:$PORT") # shared, but looked up by region
        for service in placement glance neutron nova; do
            endpoints+=("${REGIONS[region]}:$service:$(port "$service" "$region")")
        done
    done
    once identity "${SEED[@]}" identity "${endpoints[@]}"
}

start_control_plane() { # region
    local etc=$DIR/etc/r$1
    start "placement$1" env OS_PLACEMENT_CONFIG_DIR="$etc" "${SERVE[@]}" placement.wsgi.api "$(port placement "$1")"
    start "glance$1" env OS_GLANCE_CONFIG_DIR="$etc" "${SERVE[@]}" glance.wsgi.api "$(port glance "$1")"
    start "neutron$1" "${SERVE[@]}" neutron.wsgi.api "$(port neutron "$1")" --config-file "$etc/neutron.conf"
    await "placement$1" "$(port placement "$1")" # the scheduler and the conductor exit without it
    start "nova$1" env OS_NOVA_CONFIG_DIR="$etc" \
        OS_NOVA_CONFIG_FILES="$DIR/venv/etc/nova/api-paste.ini;nova.conf" \
        "${SERVE[@]}" nova.wsgi.osapi_compute "$(port nova "$1")"
    start "nova-conductor$1" "$BIN/nova-conductor" --config-file "$etc/nova.conf"
    start "nova-scheduler$1" "$BIN/nova-scheduler" --config-file "$etc/nova.conf"
}

start_heat() { # region
    local conf=$DIR/etc/r$1/heat.conf
    start heat-api "${SERVE[@]}" heat.wsgi.api "$(port heat "$1")" --config-file "$conf"
    start heat-engine "$BIN/heat-engine" --config-file "$conf"
}

start_hosts() { # region
    local service host etc=$DIR/etc/r$1
    for service in glance neutron nova; do await "$service$1" "$(port "$service" "$1")"; done
    for host in $(hosts "$1"); do
        start "$host" "$BIN/python" "$PROGRAMS/compute.py" "${HOST_SIZE[@]}" \
            --config-file "$etc/nova-compute.conf" --config-file "$etc/$host.conf"
    done
}

fill_region() { # region
    logged "hosts$1" "${SEED[@]}" await_hosts "${REGIONS[$1]}" $(hosts "$1")
    once "discover$1" nova_manage "$1" cell_v2 discover_hosts
    once "content$1" "${SEED[@]}" content "${REGIONS[$1]}" $(hosts "$1")
}
