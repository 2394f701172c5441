apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - scaling.yaml
patches:
  # KEDA owns the count.
  - target: { kind: Deployment, name: geocert-worker }
    patch: '[{ "op": "remove", "path": "/spec/replicas" }]'
