# The claim that the sample channel reads, and a pod through which a video gets there.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: videos
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}
---
apiVersion: v1
kind: Pod
metadata:
  name: uploader
spec:
  terminationGracePeriodSeconds: 1
  securityContext: {runAsNonRoot: true, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
  containers:
    - name: uploader
      image: shoal/packager:@VERSION@
      command: [sleep, infinity]
      workingDir: /videos
      securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
      volumeMounts: [{name: videos, mountPath: /videos}]
  volumes:
    - {name: videos, persistentVolumeClaim: {claimName: videos}}
