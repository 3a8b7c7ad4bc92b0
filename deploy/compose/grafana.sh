#!/bin/sh
# grafana.sh PASSWORD_FILE FROM TO COMMAND...: copies the dashboards, with the live page's address
# and its picture's token in them, and runs the command. Grafana expands no variable in a dashboard.
set -eu
. "$(dirname "$0")/password.sh"
password=$(http_password "$1")
from=$2 to=$3
shift 3
: "${PAGE_URL:=http://127.0.0.1:$PAGE_PORT}"

case $PAGE_URL in
    *[!]A-Za-z0-9:/._~%[-]*) false ;;
    http://?* | https://?*) true ;;
    *) false ;;
esac || {
    printf '%s\n' "PAGE_URL: expected an address such as https://example.com/map, not '$PAGE_URL'" >&2
    exit 2
}

token=no-password
if [ -n "$password" ]; then
    # As livemap.web.guard.panel_token makes it.
    token=$(printf 'livemap panel %s' "$password" | sha256sum | cut -c 1-32)
fi
unset LIVEMAP_HTTP_PASSWORD

mkdir -p "$to"
for file in "$from"/*.json; do
    sed "s|http://127\.0\.0\.1:8000|${PAGE_URL%/}|g; s|no-password|$token|g" \
        "$file" >"$to/${file##*/}"
done
exec "$@"
