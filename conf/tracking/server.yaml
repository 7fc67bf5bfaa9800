# An MLflow server.
kind: server
uri: ${oc.env:MLFLOW_TRACKING_URI,null}
