# Stand-ins for the compose file's images, with their users, paths and busybox's tools.
FROM programs AS tools
# Debian's busybox has no working `wget -T`.
RUN mkdir /busybox && busybox --install -s /busybox && rm /busybox/wget
ENV PATH=/busybox:/usr/sbin:/usr/bin

FROM tools AS page
USER 99

FROM tools AS prometheus
RUN mkdir /prometheus && chown nobody /prometheus
USER nobody
WORKDIR /prometheus

# Not Grafana: it answers the health check, and shows the dashboards that Grafana would be given.
FROM tools AS grafana
RUN mkdir -p /www/api && echo '{}' >/www/api/health && ln -s /tmp/dashboards /www/dashboards \
    && printf '%s\n' '#!/bin/sh' 'trap exit TERM' 'httpd -f -p 3000 -h /www & wait' >/run.sh \
    && chmod 755 /run.sh
USER 472

FROM tools AS kafka
COPY jars /opt/kafka/libs
COPY kafka.sh kafka-topics.sh /opt/kafka/bin/
RUN mkdir -p /var/lib/kafka/data && chown 1000 /var/lib/kafka/data
USER 1000
CMD ["/opt/kafka/bin/kafka.sh"]
