# The configuration files of every service, and the clouds.yaml that reaches them.

db() { echo "mysql+pymysql://lab:lab@127.0.0.1:$DB_PORT/$1?charset=utf8"; }
mq() { echo "rabbit://lab:lab@127.0.0.1:$MQ_PORT/r$1"; } # on one vhost, regions would share queues
login() { # section region
    cat <<EOF
[$1]
auth_type = password
auth_url = $AUTH
username = service
password = lab
user_domain_id = default
project_name = service
project_domain_id = default
region_name = $2
EOF
}
common() { # database region
    cat <<EOF
[database]
connection = $(db "$1")
[oslo_concurrency]
lock_path = $DIR/data/lock-$1
$(login keystone_authtoken "$2")
www_authenticate_uri = $AUTH
EOF
}

configure() {
    local region service
    configure_keystone
    configure_rabbitmq
    configure_databases
    for region in "${!REGIONS[@]}"; do
        mkdir -p "$DIR/etc/r$region"
        for service in placement glance neutron nova; do "configure_$service" "$region"; done
    done
    configure_heat 1
    configure_clouds
}

configure_clouds() {
    local login cloud user project
    echo clouds: >"$DIR/clouds.yaml"
    for login in "admin admin admin" "operator operator demo" "member demo demo"; do
        read -r cloud user project <<<"$login"
        cat >>"$DIR/clouds.yaml" <<EOF
  lab-$cloud:
    auth: {auth_url: "$AUTH", username: $user, password: lab, project_name: $project,
           user_domain_name: Default, project_domain_name: Default}
    regions: [RegionOne, RegionTwo]
EOF
    done
}

configure_databases() {
    {
        echo "CREATE USER IF NOT EXISTS lab@'127.0.0.1' IDENTIFIED BY 'lab';"
        echo "GRANT ALL ON *.* TO lab@'127.0.0.1';"
        printf 'CREATE DATABASE IF NOT EXISTS %s;\n' \
            keystone heat1 {placement,glance,neutron}{1,2} nova{1,2}{,_api,_cell0}
    } >"$DIR/etc/init.sql"
}

configure_keystone() {
    cat >"$DIR/etc/keystone.conf" <<EOF
[database]
connection = $(db keystone)
[cache]
enabled = true
backend = oslo_cache.dict
[identity]
password_hash_rounds = 4
[fernet_tokens]
key_repository = $DIR/data/fernet
[fernet_receipts]
key_repository = $DIR/data/fernet
[credential]
key_repository = $DIR/data/credential
EOF
}

configure_rabbitmq() {
    cat >"$DIR/etc/rabbitmq.conf" <<EOF
listeners.tcp.1 = 127.0.0.1:$MQ_PORT
log.console = true
log.file = false
load_definitions = $DIR/etc/rabbitmq.json
EOF
    cat >"$DIR/etc/rabbitmq.json" <<EOF
{"users": [{"name": "lab", "password": "lab", "tags": ""}],
 "vhosts": [{"name": "r1"}, {"name": "r2"}],
 "permissions": [{"user": "lab", "vhost": "r1", "configure": ".*", "write": ".*", "read": ".*"},
                 {"user": "lab", "vhost": "r2", "configure": ".*", "write": ".*", "read": ".*"}]}
EOF
    echo '[].' >"$DIR/etc/rabbitmq-plugins"
    : >"$DIR/etc/rabbitmq-env.conf"
}

configure_placement() { # region
    local etc=$DIR/etc/r$1 name=${REGIONS[$1]}
    cat >"$etc/placement.conf" <<EOF
[placement_database]
connection = $(db "placement$1")
$(login keystone_authtoken "$name")
www_authenticate_uri = $AUTH
EOF
}

configure_glance() { # region
    local etc=$DIR/etc/r$1 name=${REGIONS[$1]}
    mkdir -p "$DIR/data/images$1"
    cat >"$etc/glance-api.conf" <<EOF
[DEFAULT]
enabled_backends = file:file
enabled_import_methods = []
[glance_store]
default_backend = file
[file]
filesystem_store_datadir = $DIR/data/images$1
[os_glance_staging_store]
filesystem_store_datadir = $DIR/data/staging$1
[os_glance_tasks_store]
filesystem_store_datadir = $DIR/data/tasks$1
[paste_deploy]
flavor = keystone
config_file = $DIR/venv/etc/glance/glance-api-paste.ini
$(common "glance$1" "$name")
EOF
}

configure_neutron() { # region
    local etc=$DIR/etc/r$1 name=${REGIONS[$1]} plugin=$DIR/etc/plugins/lab-1.dist-info
    mkdir -p "$plugin"
    printf 'Metadata-Version: 2.1\nName: lab\nVersion: 1\n' >"$plugin/METADATA"
    printf '[neutron.ml2.mechanism_drivers]\nlab = port_binding:BindAll\n' >"$plugin/entry_points.txt"
    cat >"$etc/neutron.conf" <<EOF
[DEFAULT]
host = r$1-control
transport_url = $(mq "$1")
state_path = $DIR/data/neutron$1
api_paste_config = $DIR/venv/etc/neutron/api-paste.ini
core_plugin = ml2
service_plugins = router,flow_classifier,sfc
dhcp_agent_notification = false
router_auto_schedule = false
[ml2]
type_drivers = flat,vlan,vxlan
project_network_types = vxlan
mechanism_drivers = lab
extension_drivers = port_security
[ml2_type_vxlan]
vni_ranges = 1:1000
[sfc]
drivers = dummy
[flowclassifier]
drivers = dummy
$(login nova "$name")
$(login placement "$name")
$(common "neutron$1" "$name")
EOF
}

configure_nova() { # region
    local etc=$DIR/etc/r$1 name=${REGIONS[$1]} host
    # nova-compute refuses a configuration that names a database.
    cat >"$etc/nova-compute.conf" <<EOF
[DEFAULT]
host = r$1-control
my_ip = 127.0.0.1
transport_url = $(mq "$1")
state_path = $DIR/data/nova$1
concurrency_backend = threading
compute_driver = fake.FakeDriverWithoutFakeNodes
vif_plugging_is_fatal = false
vif_plugging_timeout = 0
sync_power_state_interval = -1
[wsgi]
api_paste_config = $DIR/venv/etc/nova/api-paste.ini
[conductor]
workers = 1
[scheduler]
workers = 1
[vnc]
enabled = false
[glance]
region_name = $name
$(login neutron "$name")
$(login placement "$name")
$(login service_user "$name")
send_service_user_token = true
[oslo_concurrency]
lock_path = $DIR/data/lock-nova$1
EOF
    cat >"$etc/nova.conf" <<EOF
$(cat "$etc/nova-compute.conf")
[api_database]
connection = $(db "nova${1}_api")
$(common "nova$1" "$name")
EOF
    for host in $(hosts "$1"); do
        mkdir -p "$DIR/data/$host/instances"
        printf '[DEFAULT]\nhost = %s\nstate_path = %s\n' "$host" "$DIR/data/$host" >"$etc/$host.conf"
    done
}

configure_heat() { # region
    local etc=$DIR/etc/r$1 name=${REGIONS[$1]}
    mkdir -p "$etc/heat-env"
    cat >"$etc/heat.conf" <<EOF
[DEFAULT]
host = r$1-control
transport_url = $(mq "$1")
num_engine_workers = 1
region_name_for_services = $name
environment_dir = $etc/heat-env
template_dir = $etc/heat-env
plugin_dirs = $etc/heat-env
auth_encryption_key = lab-only-lab-only-lab-only-lab-0
stack_user_domain_name = heat
stack_domain_admin = heat_admin
stack_domain_admin_password = lab
[paste_deploy]
api_paste_config = $DIR/venv/etc/heat/api-paste.ini
[trustee]
auth_type = password
auth_url = $AUTH
username = service
password = lab
user_domain_id = default
[clients_keystone]
auth_uri = $AUTH
$(common "heat$1" "$name")
EOF
}
