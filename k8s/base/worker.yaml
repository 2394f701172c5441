apiVersion: apps/v1
kind: Deployment
metadata:
  name: geocert-worker
spec:
  replicas: 2
  # Every old pod ends before a new one starts, since it could not read all that a later release writes.
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/component: worker }
  template:
    metadata:
      labels: { app.kubernetes.io/component: worker }
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/component: worker }
      containers:
        - name: geocert
          args: [run, --listen, "0.0.0.0:9464"]
          ports:
            - { name: http, containerPort: 9464 }
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          env:
            - { name: GEOCERT_KAFKA_SASL_USERNAME, value: geocert-worker }
            - name: GEOCERT_KAFKA_SASL_PASSWORD
              valueFrom:
                secretKeyRef: { name: geocert-worker, key: password }
          resources:
            requests: { cpu: "1", memory: 4Gi }
            limits: { cpu: "2", memory: 4Gi }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: geocert-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/component: worker }
