# The job runs this checkout's source. Its dependencies come from the cluster's image.
working_dir: .
excludes: [/.git, /benchmarks, /docs, /infra, /tests]
env_vars:
  MLFLOW_DISABLE_TELEMETRY: "true"
  RAY_USAGE_STATS_ENABLED: "0"
  RAY_JOB_STOP_WAIT_TIME_S: "30" # for `ray job stop`: time to tell MLflow
  OMP_NUM_THREADS: "1"
  OPENBLAS_NUM_THREADS: "1"
