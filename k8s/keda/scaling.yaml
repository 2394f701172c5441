# Scales on the workers' own lag metric: a group's committed lag would count the tables stage's open files.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: geocert-worker
spec:
  scaleTargetRef: { name: geocert-worker }
  minReplicaCount: 2
  # More workers than partitions would stand idle.
  maxReplicaCount: 12
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        # Each change moves state, so change seldom.
        scaleUp:
          stabilizationWindowSeconds: 120
        scaleDown:
          stabilizationWindowSeconds: 1800
          policies:
            - { type: Pods, value: 1, periodSeconds: 600 }
  # KEDA asks from its own namespace, so the address names Prometheus's.
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus-operated.monitoring.svc:9090
        query: sum(geocert_lag_messages{step=~"enrich|tables"})
        threshold: "50000"
    # The inner topics' messages are batches.
    - type: prometheus
      metadata:
        serverAddress: http://prometheus-operated.monitoring.svc:9090
        query: sum(geocert_lag_messages{step=~"verify|classify|exposure"})
        threshold: "500"
