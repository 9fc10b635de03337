#!/usr/bin/env bash
# Runs in a node. Gives its pods their addresses, and routes to the pods of the other nodes.
set -euo pipefail

kubectl get nodes --watch --output jsonpath='{.metadata.name} {.spec.podCIDR} {.status.addresses[?(@.type=="InternalIP")].address}{"\n"}' |
  while read -r node pods address; do
    [ -n "$address" ] || continue
    if [ "$node" != "$HOSTNAME" ]; then
      ip route replace "$pods" via "$address"
    elif [ ! -s /etc/cni/net.d/10-pods.conflist ]; then
      # Written in place: containerd does not notice a file that is moved in.
      jq -n --arg pods "$pods" --argjson mtu "$(cat /sys/class/net/eth0/mtu)" '{
        cniVersion: "1.0.0", name: "pods",
        plugins: [
          {type: "ptp", mtu: $mtu, ipam: {type: "host-local", subnet: $pods, routes: [{dst: "0.0.0.0/0"}]}},
          {type: "portmap", capabilities: {portMappings: true}}
        ]}' >/etc/cni/net.d/10-pods.conflist
    fi
  done
