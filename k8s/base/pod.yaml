# What every geocert pod shares.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    spec:
      automountServiceAccountToken: false
      # A Service named geocert-... would otherwise put its own GEOCERT_... variables in every pod.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: geocert
          image: geocert
          envFrom:
            - configMapRef: { name: geocert-environment }
            - secretRef: { name: geocert-storage }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 20
            timeoutSeconds: 5
          volumeMounts:
            - { name: settings, mountPath: /etc/geocert, readOnly: true }
            - { name: kafka-ca, mountPath: /etc/kafka-ca, readOnly: true }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: settings
          configMap: { name: geocert-settings }
        - name: kafka-ca
          secret: { secretName: kafka-cluster-ca-cert }
        - name: scratch
          emptyDir: { sizeLimit: 1Gi }
