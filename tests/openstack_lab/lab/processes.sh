# Starting and stopping the lab's processes, each known by a file in DIR/run.

say() { printf '[%3ds] %s\n' "$SECONDS" "$*"; }
die() { echo "lab.sh: $*" >&2; exit 1; }

logged() { # name command...
    local log=$DIR/log/$1.log
    shift
    "$@" >>"$log" 2>&1 || { tail -n 20 "$log" >&2; die "a step failed, see $log"; }
}

once() { # name command...: a step that is skipped after it has succeeded
    [[ -e $DIR/data/$1.done ]] && return
    logged "setup-$1" "${@:2}"
    touch "$DIR/data/$1.done"
}

together() { # "function arguments"...
    local step job jobs=() failed=0
    for step; do $step & jobs+=($!); done
    for job in "${jobs[@]}"; do wait "$job" || failed=1; done
    ((failed == 0)) || exit 1
}

# A pid file also holds the start time, so that a reused pid is never taken for ours.
born() { sed 's/.*) //' "/proc/$1/stat" 2>/dev/null | awk '$1 != "Z" {print $20}'; }

alive() { # name
    local pid since
    [[ -f $DIR/run/$1.pid ]] && read -r pid since <"$DIR/run/$1.pid" &&
        [[ -n $since && $(born "$pid") == "$since" ]]
}

started() { find "$DIR/run" -name '*.pid' -exec basename {} .pid \;; }

start() { # name command...: in a process group of its own
    local name=$1
    shift
    alive "$name" && return
    setsid "$@" </dev/null >>"$DIR/log/$name.log" 2>&1 &
    echo "$! $(born $!)" >"$DIR/run/$name.pid"
    disown
}

signal() { # signal name
    local pid
    alive "$2" || return 0
    read -r pid _ <"$DIR/run/$2.pid"
    kill "-$1" -- "-$pid" 2>/dev/null || true
}

stop() { # signal name...
    local name
    for name in "${@:2}"; do signal "$1" "$name"; done
    for name in "${@:2}"; do
        for _ in {1..150}; do alive "$name" || break; sleep 0.2; done
        signal KILL "$name"
        rm -f "$DIR/run/$name.pid"
    done
}

listening() { [[ -n $(ss -Hltn "sport = :$1") ]]; }

await() { # name port
    for _ in {1..1200}; do
        alive "$1" || die "$1 exited, see $DIR/log/$1.log"
        listening "$2" && return
        sleep 0.5
    done
    die "$1 is not listening, see $DIR/log/$1.log"
}
