# .ci/image.py replays this file without Docker. Keep every path of ours under /opt/owlgrid.
FROM python:3.11-slim-bookworm AS build
WORKDIR /opt/owlgrid/source
COPY requirements.txt ./
RUN python -m venv /opt/owlgrid/venv \
 && /opt/owlgrid/venv/bin/pip install --no-cache-dir --no-deps -r requirements.txt
COPY pyproject.toml README.md ./
COPY client client
COPY service service
RUN /opt/owlgrid/venv/bin/pip install --no-cache-dir --no-deps . \
 && /opt/owlgrid/venv/bin/pip check
# The compiled solver goes into the package, where it is found whatever NUMBA_CACHE_DIR says.
RUN /opt/owlgrid/venv/bin/python -c "from owlgrid_service.methods import warm_up; warm_up()" \
 && mkdir /opt/owlgrid/cache

FROM python:3.11-slim-bookworm
COPY --from=build /opt/owlgrid/venv /opt/owlgrid/venv
# Writable, since a processor of another kind compiles its own code once.
COPY --from=build --chown=10001:10001 /opt/owlgrid/cache /opt/owlgrid/cache
# Any user may be given to the container, and the jobs' own file is private.
RUN mkdir -m 1777 /opt/owlgrid/state
VOLUME /opt/owlgrid/state
ENV PATH=/opt/owlgrid/venv/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/owlgrid/cache \
    OWLGRID_HEALTH_SOCKET=owlgrid-health \
    OWLGRID_LISTEN=0.0.0.0:50051 \
    OWLGRID_STATE_DIR=/opt/owlgrid/state
USER 10001:10001
EXPOSE 50051
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-m", "owlgrid_service.rpc.probe"]
# It refuses to start without TLS and a check of its callers, unless OWLGRID_INSECURE is set.
CMD ["owlgrid", "serve"]
