#!/bin/sh
# A broker whose settings are the KAFKA_ variables, as in Apache's image.
set -eu
env | awk -F = '/^KAFKA_/ {
    key = tolower(substr($1, 7)); gsub("_", ".", key); print key substr($0, length($1) + 1)
}' >/tmp/server.properties
set -- java -Xmx512m -XX:+UseSerialGC -Dorg.slf4j.simpleLogger.defaultLogLevel=warn -cp '/opt/kafka/libs/*'
"$@" kafka.tools.StorageTool format --ignore-formatted -t bGl2ZW1hcC1zdGFjay0wMQ -c /tmp/server.properties
exec "$@" kafka.Kafka /tmp/server.properties
