# For KubeRay 1.6 or later, which makes the token. Push the image where your cluster can pull it,
# and create the secret `covidray-mlflow` with MLFLOW_TRACKING_URI, MLFLOW_TRACKING_USERNAME and
# MLFLOW_TRACKING_PASSWORD.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: covidray-results # outlasts the head's pod, in case MLflow does not get the results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: covidray-planners
spec:
  # engine.workers is the number of cores to ask for, which is what makes the autoscaler grow.
  entrypoint: covidray experiment=planners replicates=400 engine=cluster engine.workers=256 tracking=server
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 600
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    enableInTreeAutoscaling: true
    autoscalerOptions:
      idleTimeoutSeconds: 120
    headGroupSpec:
      serviceType: ClusterIP
      rayStartParams:
        num-cpus: "0" # the driver needs the head's cores
      template:
        spec:
          securityContext: &unprivileged
            runAsNonRoot: true
            fsGroup: 1000
          volumes:
            - name: results
              persistentVolumeClaim: {claimName: covidray-results}
          containers:
            - name: head
              image: covidray:0.1.0
              env:
                - {name: COVIDRAY_RESULTS_DIR, value: /results}
              volumeMounts:
                - {name: results, mountPath: /results}
              envFrom:
                - secretRef:
                    name: covidray-mlflow
              resources:
                requests: &head {cpu: "2", memory: 8Gi}
                limits: *head
    workerGroupSpecs:
      - groupName: workers
        replicas: 1
        minReplicas: 0
        maxReplicas: 32
        rayStartParams: {}
        template:
          spec:
            securityContext: *unprivileged
            restartPolicy: Never
            containers:
              - name: worker
                image: covidray:0.1.0
                resources:
                  requests: &worker {cpu: "8", memory: 8Gi}
                  limits: *worker
