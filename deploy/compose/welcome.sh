#!/bin/sh
# welcome.sh LOG SOURCES SECRETS FAILURES MARK: says where to look, once the noise of starting is
# over. It then makes the file MARK, for its health check, and stays until something has failed.
set -u
. "$(dirname "$0")/paths.sh"
rm -f "$5"

# A few minutes at most: a service that never gets ready must not keep the addresses back.
await() {
    tries=0
    until wget -q -T 2 -O /dev/null "$1" 2>/dev/null; do
        tries=$((tries + 1))
        if [ "$tries" -ge 90 ]; then
            echo "  (not ready yet: see docker compose logs $2)"
            return
        fi
        sleep 1
    done
}

page=$(await http://page:8000/readyz livemap)
grafana=$(await http://grafana:3000/api/health grafana)
cat <<END

Where to look:
  Grafana        $GRAFANA_URL$grafana
  The live page  $PAGE_URL$page
  Prometheus     $PROMETHEUS_URL

END
status=0
is_there LIVEMAP_LOG "${LIVEMAP_LOG:-}" "$1" || status=2
is_there LIVEMAP_SOURCES "${LIVEMAP_SOURCES:-}" "$2" || status=2
is_there LIVEMAP_SECRETS "${LIVEMAP_SECRETS:-}" "$3" || status=2
[ "$status" = 0 ] || exit "$status"

until [ -e "$4/producer" ]; do
    touch "$5"
    sleep 2 || exit
done
printf '%s\n' "LIVEMAP_LOG: ${LIVEMAP_LOG:-} could not be played: see docker compose logs producer" >&2
exit 2
