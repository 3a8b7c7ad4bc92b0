#!/bin/sh
# prometheus.sh PASSWORD_FILE FROM TO COMMAND...: copies the configuration, fitted to the stack's
# settings, and runs the command. Prometheus expands no environment variable in a scrape job.
set -eu
. "$(dirname "$0")/password.sh"
password=$(http_password "$1")
from=$2 to=$3
shift 3

rm -rf "$to"
mkdir -m 700 "$to"
ln -s "$from"/* "$to"
rm "$to/prometheus.yml"

edits=
if [ -z "${LIVEMAP_SOURCES:-}" ]; then
    edits='/^  - job_name: gather$/,/^$/d'
fi
if [ -n "$password" ]; then
    printf '%s' "$password" >"$to/password"
    edits="$edits
s/^  - job_name: (livemap|gather)$/&\\
    basic_auth: {username: prometheus, password_file: password}/"
fi
sed -E "$edits" "$from/prometheus.yml" >"$to/prometheus.yml"
exec "$@"
