#!/usr/bin/env bash
# Runs in a node. Refuses every connection that the node or its pods would open to anything outside the cluster.
set -euo pipefail

pods=10.244.0.0/16
nodes=$(ip -4 route show dev eth0 scope link | awk 'NR == 1 {print $1}')
host=$(ip -4 route show default | awk 'NR == 1 {print $3}')

# Without this, a packet for a node whose route is not there yet would go to the host.
ip route replace unreachable "$pods"

# The hooks come after a Service's address has been translated. The node itself may
# reach the host, whose engine resolves the other nodes' names.
nft -f - <<EOF
table ip fence
delete table ip fence
table ip fence {
  chain inside {
    ct direction reply accept
    ip daddr { 127.0.0.0/8, $nodes, $pods } accept
    counter reject
  }
  chain output {
    type filter hook output priority filter
    jump inside
  }
  chain forward {
    type filter hook forward priority filter
    ct direction original ip daddr $host counter reject
    jump inside
  }
}
EOF

# The engine would pass the lookup of a registry's name on, so pulls go to a closed port instead.
mkdir -p /etc/containerd/certs.d/_default
echo 'server = "http://127.0.0.1:1"' >/etc/containerd/certs.d/_default/hosts.toml
