# The HTTP password, for the containers that are not livemap's.
. "$(dirname "$0")/paths.sh"

# http_password MOUNT: prints it as livemap reads it, or nothing if there is none.
http_password() {
    if [ -z "${LIVEMAP_HTTP_PASSWORD_FILE:-}" ]; then
        printf '%s' "${LIVEMAP_HTTP_PASSWORD:-}"
        return
    fi
    can_read LIVEMAP_HTTP_PASSWORD_FILE "$LIVEMAP_HTTP_PASSWORD_FILE" "$1" || return 2
    line=$(tr -d '\r\n' <"$1") || return 2
    byte_order_mark=$(printf '\357\273\277')
    printf '%s' "${line#"$byte_order_mark"}"
}
