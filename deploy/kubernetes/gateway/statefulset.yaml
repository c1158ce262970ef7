# Two gateways on one area would test the same loops. Unlike a Deployment, a StatefulSet starts no
# pod until the old one is known to be gone, and ReadWriteOncePod gives the volume to one pod only.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: autotuner
spec:
  replicas: 1  # never more: add an area instead
  serviceName: autotuner
  selector:
    matchLabels: {app.kubernetes.io/name: autotuner}
  template:
    metadata:
      labels: {app.kubernetes.io/name: autotuner}
    spec:
      terminationGracePeriodSeconds: 120  # restoring loops takes up to 90 s
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch  # leaves the private key's mode alone
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: gateway
          image: opcua-autotuner
          ports:
            - {name: http, containerPort: 9740}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 36
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
            timeoutSeconds: 10
          resources:  # no CPU limit: throttling would delay sampling and restores
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/autotuner}
            - {name: config, mountPath: /etc/autotuner, readOnly: true}
            - {name: passwords, mountPath: /run/secrets/autotuner, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: autotuner}
        - name: passwords
          secret: {secretName: autotuner, optional: true}
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOncePod]
        resources:
          requests: {storage: 5Gi}
