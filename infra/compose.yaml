# MLflow on PostgreSQL. Put the three secrets in infra/.env, which git ignores.
# The port is on loopback: reach it through a tunnel or a proxy that adds TLS. Behind a proxy, put
# its name in MLFLOW_SERVER_ALLOWED_HOSTS and its https:// address in
# MLFLOW_SERVER_CORS_ALLOWED_ORIGINS, or the pages load and every search in them is refused.
name: covidray
services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_DB: mlflow
      POSTGRES_USER: mlflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, mlflow]
      interval: 5s
      retries: 20
  mlflow:
    build: {context: .., dockerfile: infra/Dockerfile}
    command: [serve-mlflow, --host, 0.0.0.0, --port, "5000"]
    restart: unless-stopped
    depends_on:
      postgres: {condition: service_healthy}
    environment:
      PGHOST: postgres
      PGUSER: mlflow
      PGPASSWORD: ${POSTGRES_PASSWORD:?}
      MLFLOW_AUTH_ADMIN_PASSWORD: ${MLFLOW_AUTH_ADMIN_PASSWORD:?}
      MLFLOW_FLASK_SERVER_SECRET_KEY: ${MLFLOW_FLASK_SERVER_SECRET_KEY:?}
      MLFLOW_SERVER_ALLOWED_HOSTS: ${MLFLOW_SERVER_ALLOWED_HOSTS:-localhost:*,127.0.0.1:*}
      MLFLOW_SERVER_CORS_ALLOWED_ORIGINS: ${MLFLOW_SERVER_CORS_ALLOWED_ORIGINS:-}
      USERS_PERMISSION: ${USERS_PERMISSION:-EDIT}
    ports: ["127.0.0.1:5000:5000"]
    volumes: ["artifacts:/artifacts"]
volumes:
  database:
  artifacts:
