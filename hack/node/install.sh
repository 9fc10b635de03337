#!/usr/bin/env bash
# Runs once, while the node image is built. Turns Debian with kind's files into a node.
set -euo pipefail

pause_image=$1

ln -sf /lib/systemd/systemd /sbin/init
ln -s /usr/local/bin/kubelet /usr/bin/kubelet
mkdir -p /etc/kubernetes/manifests /etc/cni/net.d /kind/manifests /opt/cni
ln -s /usr/lib/cni /opt/cni/bin
mv /shoal/storage-class.yaml /kind/manifests/default-storage.yaml
kubeadm version --output short | tr -d '\n' >/kind/version

# In a sandbox, neither limits nor protection from the OOM killer can be raised.
ctr oci spec | jq 'del(.process.rlimits)' >/etc/containerd/cri-base.json
sed -i -e "s|sandbox_image = .*|sandbox_image = \"$pause_image\"|" \
  -e 's|restrict_oom_score_adj = false|restrict_oom_score_adj = true|' /etc/containerd/config.toml

# Debian's own services and timers have no work in a node, and some would touch the host's kernel.
rm -rf /etc/systemd/system/*.wants
echo ReadKMsg=no >>/etc/systemd/journald.conf
mv /shoal/*.service /etc/systemd/system/
systemctl mask systemd-binfmt.service systemd-modules-load.service getty.target
systemctl enable containerd.service kubelet.service undo-mount-hacks.service import-images.service \
  shoal@network.service shoal@volumes.service
