apiVersion: apps/v1
kind: Deployment
metadata:
  name: shoal-manager
  labels:
    app.kubernetes.io/name: shoal
    app.kubernetes.io/component: manager
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: shoal
      app.kubernetes.io/component: manager
  template:
    metadata:
      labels:
        app.kubernetes.io/name: shoal
        app.kubernetes.io/component: manager
    spec:
      serviceAccountName: shoal-manager
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: manager
          image: shoal/manager:0.1.0
          imagePullPolicy: IfNotPresent
          args:
            - --leader-elect
            - --own-namespace=$(POD_NAMESPACE)
            - --metrics-listen=:8080
            - --health-listen=:8081
            - --log-level=info
            - --peer-image=shoal/peer:0.1.0
            - --packager-image=shoal/packager:0.1.0
            - --image-pull-policy=IfNotPresent
          env:
            - name: POD_NAMESPACE
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
          resources:
            requests: {cpu: 25m, memory: 64Mi}
            limits: {memory: 512Mi}
          ports:
            - name: metrics
              containerPort: 8080
            - name: health
              containerPort: 8081
          readinessProbe:
            httpGet: {path: /readyz, port: health}
            periodSeconds: 3
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: health}
            periodSeconds: 20
            timeoutSeconds: 5
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
