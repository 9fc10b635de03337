#!/usr/bin/env bash
# Manages two-node kind clusters that have a kubeconfig of their own and reach nothing outside.
#
#   cluster.sh up NAME [HOST_PORT:NODE_PORT]   creates the cluster unless it runs; prints its kubeconfig's path
#   cluster.sh load NAME IMAGE...              copies the images that the nodes lack; prints their names
#   cluster.sh down NAME                       removes it
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"
# shellcheck source=hack/engine.sh
source "$ROOT/hack/engine.sh"

# kind_config IMAGE [HOST_PORT:NODE_PORT]
kind_config() {
  local image=$1 port=$2 mappings=
  if [ -n "$port" ]; then
    mappings="{listenAddress: 127.0.0.1, hostPort: ${port%:*}, containerPort: ${port#*:}}"
  fi
  cat <<EOF
kind: Cluster
apiVersion: kind.x-k8s.io/v1alpha4
networking:
  disableDefaultCNI: $(if built_here "$image"; then echo true; else echo false; fi)
  kubeProxyMode: nftables
  dnsSearch: []
nodes:
  - {role: control-plane, image: "$image", extraPortMappings: [$mappings]}
  - {role: worker, image: "$image"}
kubeadmConfigPatches:
  - |
    kind: KubeletConfiguration
    failCgroupV1: false
    oomScoreAdj: 0
  # One control plane needs no election, and would lose it while video is being encoded.
  - |
    kind: ClusterConfiguration
    controllerManager: {extraArgs: [{name: leader-elect, value: "false"}]}
    scheduler: {extraArgs: [{name: leader-elect, value: "false"}]}
    etcd: {local: {extraArgs: [{name: unsafe-no-fsync, value: "true"}]}}
EOF
}

built_here() { [[ $1 == localhost/* ]]; }

# keep_dns_inside leaves CoreDNS with the cluster's own names and nowhere to forward others to.
keep_dns_inside() {
  local corefile='.:53 {
    errors
    health
    ready
    kubernetes cluster.local in-addr.arpa ip6.arpa
}'
  kubectl --namespace kube-system create configmap coredns --from-literal "Corefile=$corefile" --dry-run=client --output yaml |
    kubectl replace --filename -
  kubectl --namespace kube-system scale deployment coredns --replicas 1
  kubectl --namespace kube-system rollout restart deployment coredns
}

create() {
  local port=$1 image node
  image=$("$ROOT/hack/node-image.sh")
  step "Creating the kind cluster $name"
  mkdir -p "$state"
  # kind mounts it, and podman does not create what is missing.
  if [ "$(uname)" = Linux ] && [ ! -d /lib/modules ]; then as_root mkdir /lib/modules; fi
  quietly "$ENGINE" network create "$name"
  kind_config "$image" "$port" >"$state/kind.yaml"
  # kind warns that a network of one's own is experimental.
  KIND_EXPERIMENTAL_DOCKER_NETWORK=$name KIND_EXPERIMENTAL_PODMAN_NETWORK=$name \
    kind create cluster --name "$name" --config "$state/kind.yaml" --retain >"$state/create.log" 2>&1 || {
    tail -n 40 "$state/create.log" >&2
    die "kind could not create the cluster; its nodes are kept until 'hack/cluster.sh down $name'"
  }
  quietly keep_dns_inside
  quietly kubectl taint node "$name-control-plane" node-role.kubernetes.io/control-plane-
  for node in "${nodes[@]}"; do
    if built_here "$image"; then
      kind get kubeconfig --name "$name" --internal 2>/dev/null |
        "$ENGINE" exec --interactive "$node" sh -c 'cat >/shoal/kubeconfig && systemctl start shoal@network shoal@volumes'
    else
      "$ENGINE" exec --interactive "$node" bash <"$ROOT/hack/node/fence.sh"
    fi
  done
  quietly kubectl wait nodes --all --for condition=Ready --timeout 5m
  quietly kubectl --namespace kube-system rollout status deployment coredns --timeout 5m
  touch "$state/created"
}

is_running() {
  [ -e "$state/created" ] &&
    [ "$("$ENGINE" container inspect --format '{{.State.Running}}' "${nodes[@]}" 2>/dev/null | grep -c true)" = ${#nodes[@]} ]
}

up() {
  use_tools kubectl
  if ! is_running; then
    down
    create "${1:-}"
  fi
  echo "$KUBECONFIG"
}

load() {
  local image id archive node
  for image in "$@"; do
    id=$("$ENGINE" image inspect --format '{{.Id}}' "$(local_name "$image")")
    # Engines and nodes do not always agree on an image's ID, so remember what was loaded.
    if [ "$(cat "$state/loaded-${image//\//-}" 2>/dev/null)" = "$id" ]; then continue; fi
    step "Loading $image"
    archive=$(scratch_dir)/image.tar
    save_image "$image" "$archive"
    quietly kind load image-archive "$archive" --name "$name"
    rm -f "$archive"
    echo "$id" >"$state/loaded-${image//\//-}"
    echo "$image"
  done
}

down() {
  if "$ENGINE" network inspect "$name" >/dev/null 2>&1; then
    step "Removing the kind cluster $name"
    quietly kind delete cluster --name "$name"
    quietly "$ENGINE" network rm "$name"
  fi
  rm -rf "$state"
}

[[ ${1:-} =~ ^(up|load|down)$ && ${2:-} =~ ^[a-z0-9][a-z0-9-]*$ ]] || die "usage: $0 up|load|down NAME [ARGUMENT...]"
action=$1 name=$2
shift 2
state=$CACHE/clusters/$name
nodes=("$name-control-plane" "$name-worker")
export KUBECONFIG=$state/kubeconfig
# With no engine there is no cluster, and no reason to install one.
if [ "$action" = down ] && ! have "$(choose_engine)"; then exit 0; fi
use_engine
use_tools kind
"$action" "$@"
