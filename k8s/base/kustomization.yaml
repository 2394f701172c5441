apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - worker.yaml
  - serve.yaml
labels:
  - pairs:
      app.kubernetes.io/name: geocert
    includeSelectors: true
patches:
  - path: pod.yaml
    target:
      kind: Deployment
configMapGenerator:
  - name: geocert-settings
    files:
      - geocert.toml
  - name: geocert-environment
    literals:
      - GEOCERT_BROKERS=kafka-kafka-bootstrap:9093
      - GEOCERT_CONFIG=/etc/geocert/geocert.toml
      - GEOCERT_TABLES=s3://geocert/tables
