# For `ray up`, on machines of your own in a private network. Every machine needs Docker, rsync
# and the image, built with --build-arg USER_ID set to the number of SSH_USER. The head also needs
# /etc/covidray/mlflow.env, with MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD.
# `ray up` copies your ~/.ray/auth_token to the nodes, and makes one if you have none.
cluster_name: covidray
provider:
  type: local
  head_ip: HEAD_ADDRESS
  worker_ips: [WORKER_ADDRESS]
auth:
  ssh_user: SSH_USER
  # Copied to the head, which logs in to the workers with it. Make one for this cluster alone.
  ssh_private_key: ~/.ssh/covidray_cluster
docker:
  image: covidray:0.1.0
  container_name: covidray
  pull_before_run: false
  run_options:
    - --ulimit nofile=65536:65536
  head_run_options:
    - --env-file /etc/covidray/mlflow.env
    # The container is removed when it stops. Results stay in this volume.
    - --volume covidray-jobs:/home/covidray/covidray-jobs
setup_commands: []
# The dashboard stays on the head's loopback; `ray dashboard` tunnels to it over SSH.
head_start_ray_commands:
  - ray stop
  - ray start --head --port=6379 --dashboard-host=127.0.0.1 --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379
