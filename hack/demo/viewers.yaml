# Five viewers, who watch the sample ten times over.
apiVersion: batch/v1
kind: Job
metadata:
  name: viewers
spec:
  completions: 10
  template:
    spec:
      restartPolicy: Never
      securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: viewers
          image: shoal/peer:@VERSION@
          args: [watch, http://default/channels/sample/, --viewers=5]
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
