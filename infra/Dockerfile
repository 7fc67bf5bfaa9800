# One image for Ray's head and workers and for the MLflow server. Build it from the checkout's root:
#   docker build -f infra/Dockerfile -t covidray:0.1.0 .
FROM python:3.11-slim

# KubeRay's probes use wget, and the cluster launcher rsync.
RUN apt-get update \
 && apt-get install -y --no-install-recommends rsync wget \
 && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md /src/
COPY conf /src/conf
COPY covidray /src/covidray
COPY data /src/data
COPY hydra_plugins /src/hydra_plugins
RUN pip install --no-cache-dir "/src[server]" && rm -r /src
COPY infra/mlflow/serve /usr/local/bin/serve-mlflow

RUN useradd --create-home --uid 1000 covidray && install -d -o covidray /artifacts
USER 1000
WORKDIR /home/covidray

# Without this file a head node asks cloud metadata addresses who it is.
RUN echo '{}' > ray_bootstrap_config.yaml
ENV RAY_AUTH_MODE=token \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/ \
    MLFLOW_DISABLE_TELEMETRY=true
