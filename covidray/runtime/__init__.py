"""Ray, MLflow, result folders and checkpoints."""
