# For a Strimzi cluster named `kafka` in the same namespace, with simple authorization and a TLS
# listener on 9093 that takes SCRAM-SHA-512.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - topics.yaml
  - users.yaml
