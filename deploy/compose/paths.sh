# Docker mounts a path that does not exist as a new, empty folder. Not every Compose can forbid that.

# is_there VARIABLE ITS_VALUE MOUNT
is_there() {
    # A folder that has since been removed, to correct the mistake, stays mounted with no links.
    if [ -n "$2" ] && [ -d "$3" ] && [ -r "$3" ] && [ -z "$(ls -A "$3")" ] &&
        [ -z "$(find "$3" -prune -links 0)" ]; then
        printf '%s\n' "$1: there is nothing at $2. If the path is mistyped, correct it, and remove the empty folder that Docker has made there." >&2
        return 1
    fi
}

# can_read VARIABLE ITS_VALUE MOUNT
can_read() {
    is_there "$@" || return 1
    if [ -e "$3" ] && [ ! -r "$3" ]; then
        printf '%s\n' "$1: this container runs as user $(id -u), who may not read $2. Allow it, as with chmod a+rX." >&2
        return 1
    fi
}
