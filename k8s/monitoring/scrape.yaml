apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: geocert
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: geocert }
  podMetricsEndpoints:
    - { port: http, interval: 15s }
