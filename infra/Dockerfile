# One image for Ray's head and workers and for the MLflow server. Build it from the checkout's root:
#   docker build -f infra/Dockerfile -t covidray:0.1.0 .
FROM python:3.11-slim

# KubeRay's probes use wget. Under `ray up` the head starts its workers with ssh and rsync.
RUN apt-get update \
 && apt-get install -y --no-install-recommends openssh-client rsync wget \
 && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /src/
COPY conf /src/conf
COPY covidray /src/covidray
COPY data /src/data
COPY hydra_plugins /src/hydra_plugins
COPY infra/constraints.txt /src/
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[server]" && rm -r /src
COPY infra/mlflow/serve /usr/local/bin/serve-mlflow

# `ray up` mounts the token as the SSH user's own file, so that user's number must be this one.
ARG USER_ID=1000
RUN useradd --create-home --uid "$USER_ID" covidray \
 && install -d -o covidray /artifacts /home/covidray/.ray /home/covidray/covidray-jobs
USER $USER_ID
# `ray up` reads HOME from the image's settings, and without it mounts its files under /root.
ENV HOME=/home/covidray
WORKDIR /home/covidray

# Without this file a head node asks cloud metadata addresses who it is.
RUN echo '{}' > ray_bootstrap_config.yaml
ENV RAY_AUTH_MODE=token \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/ \
    MLFLOW_DISABLE_TELEMETRY=true

# The kernels serve processors of the kind that builds the image. Any other compiles at first use.
RUN covidray compile
