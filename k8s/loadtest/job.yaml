# A load test, with a worker of its own under the prefix `loadtest`, so that no consumer sees its
# invented devices. A Job could not be applied again once its image or settings had changed, so this is
# a CronJob that never runs by itself.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: geocert-loadtest
spec:
  schedule: "@yearly"
  suspend: true
  jobTemplate:
    spec:
      backoffLimit: 0
      activeDeadlineSeconds: 1800
      template:
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            runAsGroup: 65532
            seccompProfile: { type: RuntimeDefault }
          initContainers:
            - name: worker
              restartPolicy: Always
              args: [run, --prefix, loadtest, --listen, "0.0.0.0:9464"]
              startupProbe:
                httpGet: { path: /readyz, port: 9464 }
                periodSeconds: 2
                failureThreshold: 60
              resources:
                requests: { cpu: "2", memory: 4Gi }
                limits: { cpu: "2", memory: 4Gi }
              image: geocert
              env: &environment
                - name: GEOCERT_BROKERS
                  valueFrom:
                    configMapKeyRef: { name: geocert-environment, key: GEOCERT_BROKERS }
                - { name: GEOCERT_CONFIG, value: /etc/geocert/geocert.toml }
                - { name: GEOCERT_KAFKA_SASL_USERNAME, value: geocert-loadtest }
                - name: GEOCERT_KAFKA_SASL_PASSWORD
                  valueFrom:
                    secretKeyRef: { name: geocert-loadtest, key: password }
              securityContext: &confined
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: { drop: [ALL] }
              volumeMounts: &mounts
                - { name: settings, mountPath: /etc/geocert, readOnly: true }
                - { name: kafka-ca, mountPath: /etc/kafka-ca, readOnly: true }
          containers:
            - name: generator
              args: [loadtest, --prefix, loadtest, --rate, "5000", --seconds, "300", --worker, "127.0.0.1:9464"]
              resources:
                requests: { cpu: "1", memory: 1Gi }
                limits: { cpu: "1", memory: 1Gi }
              image: geocert
              env: *environment
              securityContext: *confined
              volumeMounts: *mounts
          volumes:
            - name: settings
              configMap: { name: geocert-settings }
            - name: kafka-ca
              secret: { secretName: kafka-cluster-ca-cert }
