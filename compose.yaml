# A server whose sweeps run on two Dask workers: OWLGRID_TOKEN=... docker compose up --build
# Its port is published on the host's loopback only. Set up TLS before you publish it further.
x-dask: &dask
  build: .
  init: true
  networks: [cluster]
  healthcheck:
    disable: true
  restart: unless-stopped

services:
  owlgrid:
    build: .
    init: true
    environment:
      OWLGRID_TOKEN: ${OWLGRID_TOKEN:?set OWLGRID_TOKEN to a secret of your choice}
      OWLGRID_INSECURE: "true"
      OWLGRID_DASK_SCHEDULER: tcp://scheduler:8786
    ports: ["127.0.0.1:50051:50051"]
    volumes: ["state:/opt/owlgrid/state"]
    networks: [default, cluster]
    depends_on: [scheduler]
    restart: unless-stopped

  scheduler:
    <<: *dask
    # --no-dashboard leaves an HTTP server, which would listen on every interface.
    command: dask scheduler --port 8786 --no-dashboard --dashboard-address 127.0.0.1:0

  worker:
    <<: *dask
    command: >-
      dask worker tcp://scheduler:8786 --nthreads 1 --local-directory /tmp
      --no-dashboard --dashboard-address 127.0.0.1:0
    depends_on: [scheduler]
    deploy:
      replicas: 2

volumes:
  state:

networks:
  # Dask runs any code that it is sent, so nothing outside may reach it.
  cluster:
    internal: true
