#!/usr/bin/env bash
# Runs in a node before the kubelet. Gives containerd the images that kubeadm's pods need.
set -euo pipefail

cd /shoal/images
archives=(pause.tar kube-proxy.tar coredns.tar)
if [[ $HOSTNAME == *-control-plane ]]; then archives=(*.tar); fi
for archive in "${archives[@]}"; do
  ctr --namespace k8s.io images import --local "$archive"
done
