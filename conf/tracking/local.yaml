# MLflow on SQLite, in tracking.folder.
kind: local
