# Served by volumes.sh.
apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata:
  name: standard
  annotations:
    storageclass.kubernetes.io/is-default-class: "true"
provisioner: shoal.video/node-directory
volumeBindingMode: WaitForFirstConsumer
