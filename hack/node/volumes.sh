#!/usr/bin/env bash
# Runs in a node. Provisions the default storage class: a directory for each claim that is
# scheduled here, removed once the claim is gone.
set -euo pipefail

provisioner=shoal.video/node-directory
volumes=/var/lib/volumes

# provision reads a claim and makes its volume. It is a local one, because the kubelet applies fsGroup to those.
provision() {
  local claim=$1 name
  name=pvc-$(jq -r .metadata.uid <<<"$claim")
  mkdir -p "$volumes/$name"
  jq --arg name "$name" --arg path "$volumes/$name" --arg node "$HOSTNAME" --arg provisioner "$provisioner" '{
    apiVersion: "v1", kind: "PersistentVolume",
    metadata: {name: $name, annotations: {"pv.kubernetes.io/provisioned-by": $provisioner}},
    spec: {
      storageClassName: .spec.storageClassName, accessModes: .spec.accessModes, capacity: .spec.resources.requests,
      claimRef: (.metadata | {namespace, name, uid}), persistentVolumeReclaimPolicy: "Delete", local: {path: $path},
      nodeAffinity: {required: {nodeSelectorTerms: [{matchExpressions: [
        {key: "kubernetes.io/hostname", operator: "In", values: [$node]}]}]}}
    }}' <<<"$claim" | kubectl apply --server-side --filename -
}

watch_claims() {
  kubectl get persistentvolumeclaims --all-namespaces --watch --output json |
    jq --unbuffered -c --arg node "$HOSTNAME" --arg provisioner "$provisioner" '
      select(.status.phase == "Pending" and .metadata.deletionTimestamp == null)
      | select(.metadata.annotations["volume.kubernetes.io/selected-node"] == $node)
      | select(.metadata.annotations["volume.kubernetes.io/storage-provisioner"] == $provisioner)' |
    while read -r claim; do provision "$claim"; done
}

watch_volumes() {
  kubectl get persistentvolumes --watch --output jsonpath='{.metadata.name} {.status.phase} {.spec.persistentVolumeReclaimPolicy}{"\n"}' |
    while read -r name phase policy; do
      if [ "$phase $policy" = "Released Delete" ] && [ -d "$volumes/$name" ]; then
        rm -rf "${volumes:?}/$name"
        kubectl delete persistentvolume "$name" --wait=false
      fi
    done
}

watch_claims &
watch_volumes &
# When either watch ends, systemd starts both again.
wait -n
