# The scheduled runs, the server and the MLflow UI, on one volume. See docs/deployment.md.
name: meritcast

x-service: &service
  image: meritcast
  pull_policy: never
  user: meritcast
  init: true
  volumes: [project:/project]
  restart: unless-stopped
  depends_on:
    init: {condition: service_completed_successfully}

services:
  init:
    <<: *service
    build: .
    command: [init]
    restart: "no"
    depends_on: {}
    environment:
      MARKETS: ${MARKETS:-}   # ready markets, parted by spaces; none gives the simulated demo

  schedule:
    <<: *service
    command: [schedule]
    env_file: [{path: .env, required: false}]   # for the keys of services, S3 and notices
    environment:
      TZ: ${TZ:-Europe/Berlin}
      DAILY_AT: ${DAILY_AT:-11:05}

  serve:
    <<: *service
    command: [serve]
    environment:
      LISTEN_ON: 0.0.0.0   # inside its container
      MERITCAST_TOKEN: ${MERITCAST_TOKEN:?Make a token as docs/deployment.md says}
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health')"]

  mlflow:
    <<: *service
    command: [mlflow]
    environment:
      LISTEN_ON: 0.0.0.0
    ports: ["127.0.0.1:5050:5050"]   # it has no authentication; EMHASS has port 5000

volumes:
  project:
