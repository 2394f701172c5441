# Everything. Leave out the components whose operator the cluster lacks.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - base
components:
  - strimzi
  - keda
  - monitoring
  - loadtest
images:
  - name: geocert
    newTag: 0.1.0
