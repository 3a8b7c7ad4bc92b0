# Any Debian 12 image with Python 3.11 or later, its headers and venv will do.
ARG BASE=python:3.13.14-slim-bookworm

FROM ${BASE} AS build
RUN apt-get update \
    && apt-get install --yes --no-install-recommends gcc libc6-dev
RUN python3 -m venv /opt/livemap
ENV PATH=/opt/livemap/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /src
COPY . .
# With 1, a core that does not compile fails the build. 0 builds sooner, and mines far more slowly.
ARG LIVEMAP_COMPILE=1
RUN pip install --constraint constraints.txt .

FROM ${BASE}
# The Graphviz in pygraphviz's wheel needs these libraries, and fonts, to draw a PNG.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        ca-certificates fontconfig-config fonts-dejavu-core fonts-liberation fonts-wqy-microhei \
        libexpat1 libglib2.0-0 libx11-6 libxext6 libxrender1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --create-home --no-log-init livemap
COPY --from=build /opt/livemap /opt/livemap
ENV PATH=/opt/livemap/bin:$PATH LIVEMAP_HOST=0.0.0.0 LIVEMAP_PORT=8000
# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /home/livemap
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["python", "-c", \
    "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', os.environ['LIVEMAP_PORT']); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["livemap"]
CMD ["serve"]
