# The job runs this checkout's source. Its dependencies come from the cluster's image.
working_dir: .
excludes: [/.git, /benchmarks, /docs, /infra, /tests]
env_vars:
  MLFLOW_DISABLE_TELEMETRY: "true"
  RAY_USAGE_STATS_ENABLED: "0"
  OMP_NUM_THREADS: "1"
  OPENBLAS_NUM_THREADS: "1"
