apiVersion: apps/v1
kind: Deployment
metadata:
  name: geocert-serve
spec:
  replicas: 2
  # Every old pod ends before a new one starts, since it could not read all that a later release writes.
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/component: serve }
  template:
    metadata:
      labels: { app.kubernetes.io/component: serve }
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/component: serve }
      containers:
        - name: geocert
          args: [serve, --listen, "0.0.0.0:8080"]
          ports:
            - { name: http, containerPort: 8080 }
          # Without the broker it stays in its Service, where it tells devices to try again and answers SQL.
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            # Requests keep coming until every node has heard that the pod is ending.
            preStop:
              exec: { command: [sleep, "5"] }
          env:
            - { name: GEOCERT_KAFKA_SASL_USERNAME, value: geocert-serve }
            - name: GEOCERT_KAFKA_SASL_PASSWORD
              valueFrom:
                secretKeyRef: { name: geocert-serve, key: password }
            - name: GEOCERT_DEVICE_TOKEN
              valueFrom:
                secretKeyRef: { name: geocert-tokens, key: device }
            - name: GEOCERT_TRUSTED_TOKEN
              valueFrom:
                secretKeyRef: { name: geocert-tokens, key: trusted }
            - name: GEOCERT_READER_TOKEN
              valueFrom:
                secretKeyRef: { name: geocert-tokens, key: reader }
          resources:
            requests: { cpu: "0.25", memory: 2Gi }
            limits: { cpu: "2", memory: 2Gi }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: geocert-serve
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/component: serve }
---
apiVersion: v1
kind: Service
metadata:
  name: geocert
spec:
  selector: { app.kubernetes.io/component: serve }
  ports:
    - { name: http, port: 80, targetPort: http }
