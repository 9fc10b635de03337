#!/usr/bin/env bash
# Prints the name of a kind node image: the stock one if it can be pulled, else one that is built here.
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"
# shellcheck source=hack/engine.sh
source "$ROOT/hack/engine.sh"

# kind_source prints the directory of the pinned kind module.
kind_source() {
  go -C "$ROOT/hack/tools/kind" mod download sigs.k8s.io/kind
  go -C "$ROOT/hack/tools/kind" list -m -f '{{.Dir}}' sigs.k8s.io/kind
}

# from_base COMMAND runs a shell command in the Debian base.
from_base() { "$ENGINE" run --rm --network none "$base" sh -euc "$1"; }

# component_image IMAGE FILE writes the archive of one of the images that kubeadm's pods run.
component_image() {
  local image=$1 file=$2 name context entrypoint
  name=$(basename "${image%:*}")
  context=$(scratch_dir)
  mkdir -p "$context/root/usr/local/bin"
  if [ "$name" = pause ]; then
    from_base 'cat /bin/busybox' >"$context/root/usr/local/bin/sleep"
    chmod +x "$context/root/usr/local/bin/sleep"
    entrypoint='"sleep", "inf"'
  else
    cp "$(tool "$name")" "$context/root/usr/local/bin/"
    entrypoint="\"$name\""
  fi
  if [ "$name" = kube-proxy ]; then
    # shellcheck disable=SC2016 # The container's shell expands it.
    from_base 'tar -ch /usr/sbin/nft /etc/protocols $(ldd /usr/sbin/nft | grep -o "/[^ ]*") 2>/dev/null' | tar -x -C "$context/root"
  fi
  printf 'FROM scratch\nCOPY root/ /\nENV PATH=/usr/local/bin:/usr/sbin\nENTRYPOINT [%s]\n' "$entrypoint" >"$context/Dockerfile"
  build_image "shoal/node-$name" "$context"
  save_image "shoal/node-$name" "$file" "$image"
  quietly "$ENGINE" rmi "$(local_name "shoal/node-$name")"
}

build_node_image() {
  local image=$1 context root images component name
  [ "$(uname)" = Linux ] || die "kind's node image could not be pulled, and one can be built only on Linux"
  "$ROOT/hack/tool.sh" kube-{apiserver,controller-manager,scheduler,proxy} etcd coredns >/dev/null
  use_tools kubeadm
  base=$(debian_image node-base systemd dbus conntrack iptables nftables iproute2 ethtool util-linux mount kmod \
    libseccomp2 pigz curl jq procps runc containernetworking-plugins busybox-static)

  context=$(scratch_dir)
  root=$context/root
  cp -R --no-preserve=mode "$(kind_source)/images/base/files" "$root"
  cp -R "$ROOT/hack/node" "$root/shoal"
  mv "$root/shoal/Dockerfile" "$context"
  for name in kubeadm kubelet kubectl containerd containerd-shim-runc-v2 ctr crictl; do
    cp "$(tool "$name")" "$root/usr/local/bin/"
  done
  chmod +x "$root"/usr/local/bin/* "$root"/kind/bin/*

  step "Building the node image (once)"
  mkdir "$root/shoal/images"
  images=$(kubeadm config images list --kubernetes-version "$(kubeadm version --output short)")
  for component in $images; do
    component_image "$component" "$root/shoal/images/$(basename "${component%:*}").tar"
  done
  build_image "$image" "$context" --network none \
    --build-arg "BASE=$base" --build-arg "PAUSE_IMAGE=$(grep /pause: <<<"$images")"
}

use_engine
image=$(sed -n 's/^const Image = "\(.*\)"$/\1/p' "$(kind_source)/pkg/apis/config/defaults/image.go")
if ! pull "$image"; then
  cd "$ROOT/hack"
  image=localhost/shoal/node:$(cat node-image.sh node/* tools/{containerd,coredns,crictl,etcd,kind,kubernetes}/* | digest)
  have_image "$image" || build_node_image "$image"
fi
echo "$image"
