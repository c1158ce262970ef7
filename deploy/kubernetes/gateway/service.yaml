apiVersion: v1
kind: Service
metadata:
  name: autotuner
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: autotuner}
  ports:
    - {name: http, port: 9740, targetPort: http}
