# For `ray up`, on machines of your own in a private network. Before it, on every machine: load
# the image, and write the same random token to /etc/covidray/token, readable by user 1000 alone.
cluster_name: covidray
provider:
  type: local
  head_ip: HEAD_ADDRESS
  worker_ips: [WORKER_ADDRESS]
auth:
  ssh_user: SSH_USER
docker:
  image: covidray:0.1.0
  container_name: covidray
  pull_before_run: false
  run_options:
    - --ulimit nofile=65536:65536
    - --volume /etc/covidray/token:/etc/covidray/token:ro
    - --env RAY_AUTH_MODE=token
    - --env RAY_AUTH_TOKEN_PATH=/etc/covidray/token
setup_commands: []
# The dashboard stays on the head's loopback; `ray dashboard` tunnels to it over SSH.
head_start_ray_commands:
  - ray stop
  - ray start --head --port=6379 --dashboard-host=127.0.0.1 --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379
