#!/bin/sh
# start.sh PASSWORD_FILE COMMAND...: runs livemap with the defaults that depend on other settings,
# which a compose file cannot say. `play LOG FAILURES` is the producer; any other is livemap's own.
set -eu
here=$(dirname "$0")
. "$here/paths.sh"
password_file=$1
shift

# `docker compose up --wait` takes a container that has ended for a failure.
idle() {
    printf '%s\n' "$1" >&2
    exec sleep 2147483647
}

mount_password() {
    if [ -n "${LIVEMAP_HTTP_PASSWORD_FILE:-}" ]; then
        can_read LIVEMAP_HTTP_PASSWORD_FILE "$LIVEMAP_HTTP_PASSWORD_FILE" "$password_file" || exit 2
        export LIVEMAP_HTTP_PASSWORD_FILE="$password_file"
    fi
}

# explain_port WHAT_A_USER_REACHES: livemap logs the port that it has inside its container.
explain_port() {
    if [ "${LIVEMAP_LOG_FORMAT:-}" != json ]; then
        printf '%s\n' "Port 8000 in this log is the container's own. $1" >&2
    fi
}

names_brokers() {
    [ -n "${LIVEMAP_BROKERS:-}${LIVEMAP_EVENT_HUBS:-}${LIVEMAP_KAFKA_CONFIG:-}" ] ||
        case ${LIVEMAP_KAFKA_OPTION:-} in
            *bootstrap.servers* | *metadata.broker.list*) true ;;
            *) false ;;
        esac
}

# The story has a pace of its own. Given another, the made-up process plays without the story.
tells_the_story() {
    [ -z "${LIVEMAP_RATE:-}${LIVEMAP_SPEED:-}" ] &&
        case ${LIVEMAP_REPLAY_FLAGS:-} in
            *--rate* | *--speed* | *--seed*) false ;;
        esac
}

describe_made_up_events() {
    note="This data is made up."
    # The story is about activities, and a rule under --nodes resource would name resources.
    if tells_the_story && [ "${LIVEMAP_NODES:-}" != resource ]; then
        note="$note Look for a new path, a step that has slowed, orders piling up and a missed deadline, and for whom."
        if [ -z "${LIVEMAP_DEADLINE:-}${LIVEMAP_RULES:-}" ]; then
            export LIVEMAP_DEADLINE="Confirm order -> Ship parcel within 3h"
        fi
    fi
    if tells_the_story && [ -z "${LIVEMAP_BY:-}${LIVEMAP_BY_NUMBER:-}" ]; then
        export LIVEMAP_BY='["channel", "region"]' LIVEMAP_BY_NUMBER=amount
    fi
    export LIVEMAP_NOTE="${LIVEMAP_NOTE:-$note}"
}

# play_log MOUNT FLAGS...: under the log's own name, which livemap's messages then use.
play_log() {
    can_read LIVEMAP_LOG "$LIVEMAP_LOG" "$1" || return 2
    own_name=./$(basename -- "$LIVEMAP_LOG")
    case $own_name in ./. | ./..) own_name=./log ;; esac
    cd "$(mktemp -d)" && ln -s "$1" "$own_name" || return 2
    shift
    livemap replay "$own_name" --if-empty "$@" &
    trap 'kill $!; wait $!; exit' INT TERM
    wait $! || {
        echo "Flags for the log, such as its columns, go in LIVEMAP_REPLAY_FLAGS. User $(id -u) reads it." >&2
        return 1
    }
}

# Each word in quotes. Only spaces, quotes and backslashes have a meaning: nothing is expanded or run.
replay_flags() {
    python3 -I -S -c '
import os, shlex, sys
given = os.environ.get("LIVEMAP_REPLAY_FLAGS", "")
try:
    print(shlex.join(shlex.split(given)))
except ValueError as error:
    print(f"LIVEMAP_REPLAY_FLAGS: {str(error).lower()} in {given}", file=sys.stderr)
    sys.exit(2)
'
}

if [ -n "${LIVEMAP_SOURCES:-}" ]; then
    : "${LIVEMAP_SYNTHETIC:=false}"
elif [ "${1:-}" = gather ]; then
    idle "Nothing is gathered. Set LIVEMAP_SOURCES to a file of sources to merge topics."
fi

if names_brokers; then
    : "${LIVEMAP_SYNTHETIC:=false}"
else
    : "${LIVEMAP_SYNTHETIC:=true}"
    export LIVEMAP_BROKERS=kafka:19092
fi

# Each log gets a topic and a map of its own, so that it never mixes with what was played before.
name=livemap
if [ -n "${LIVEMAP_LOG:-}" ]; then
    attributes=${LIVEMAP_BY:-}${LIVEMAP_BY_NUMBER:+ #$LIVEMAP_BY_NUMBER}
    mark=$(printf '%s\n' "$LIVEMAP_LOG" "${LIVEMAP_REPLAY_FLAGS:-}$attributes" | cksum | cut -d ' ' -f 1)
    name=log-$mark
    export LIVEMAP_TOPIC="${LIVEMAP_TOPIC:-$name.events}"
elif [ -n "${LIVEMAP_SOURCES:-}" ]; then
    name=gathered
    export LIVEMAP_TOPIC="${LIVEMAP_TOPIC:-$name.events}"
fi
# A map of activities cannot go on as one of resources. Gather is never told, and keeps its name.
if [ "${LIVEMAP_NODES:-}" = resource ]; then
    name=$name-handovers
fi
export LIVEMAP_NAME="${LIVEMAP_NAME:-$name}"

case ${1:-} in
    play) ;;
    serve)
        mount_password
        if [ -z "${LIVEMAP_LOG:-}" ] && [ "$LIVEMAP_SYNTHETIC" = true ]; then
            describe_made_up_events
            # The service says better what is wrong, if this fails.
            if tells_the_story; then python "$here/await_story.py" || true; fi
        fi
        if [ "${PAGE_PORT:-8000}" != 8000 ]; then
            explain_port "The live page is at http://127.0.0.1:$PAGE_PORT"
        fi
        exec livemap "$@"
        ;;
    gather)
        # Docker would restart a failure without end, and make the empty folder anew each time.
        can_read LIVEMAP_SOURCES "$LIVEMAP_SOURCES" "${2:-}" || exit 0
        mount_password
        explain_port "Only Prometheus reaches gather."
        exec livemap "$@"
        ;;
    *) exec livemap "$@" ;;
esac

log=$2 failure=$3/producer
flags=$(replay_flags)
eval "set -- $flags"

if [ -n "${LIVEMAP_LOG:-}" ]; then
    play_log "$log" "$@" || {
        status=$?
        touch "$failure"
        exit "$status"
    }
    rm -f "$failure"
    idle "$LIVEMAP_LOG has been played."
fi

case $LIVEMAP_SYNTHETIC in
    true) ;;
    false) idle "No events are made up. Set LIVEMAP_LOG to play a log, or LIVEMAP_SYNTHETIC=true." ;;
    *)
        echo "LIVEMAP_SYNTHETIC: expected true or false, not '$LIVEMAP_SYNTHETIC'" >&2
        exit 2
        ;;
esac
if tells_the_story; then
    exec livemap replay --live "$@"
fi
# The process is endless, so at full speed it would fill the disk.
case "${LIVEMAP_SPEED:+--speed} $*" in
    *--speed*) ;;
    *) export LIVEMAP_RATE="${LIVEMAP_RATE:-50}" ;;
esac
# Case ids hold the seed: a new one keeps a restart from adding to cases that were left open.
exec livemap replay --seed "$(date +%s)" "$@"
