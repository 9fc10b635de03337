#!/usr/bin/env bash
# Prints the path of each named tool, building it first from its module in hack/tools/.
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"

# locate NAME sets the module that pins a tool and the package that builds it.
locate() {
  case $1 in
    kube-* | kubelet | kubeadm | kubectl) module=kubernetes package=k8s.io/kubernetes/cmd/$1 ;;
    etcd) module=etcd package=go.etcd.io/etcd/server/v3 ;;
    containerd | ctr | containerd-shim-runc-v2) module=containerd package=github.com/containerd/containerd/v2/cmd/$1 ;;
    crictl) module=crictl package=sigs.k8s.io/cri-tools/cmd/crictl ;;
    coredns) module=coredns package=. ;;
    kind) module=kind package=sigs.k8s.io/kind ;;
    helm) module=helm package=helm.sh/helm/v4/cmd/helm ;;
    controller-gen) module=codegen package=sigs.k8s.io/controller-tools/cmd/controller-gen ;;
    golangci-lint) module=lint package=github.com/golangci/golangci-lint/v2/cmd/golangci-lint ;;
    versitygw) module=s3 package=github.com/versity/versitygw/cmd/versitygw ;;
    *) die "no tool is named $1" ;;
  esac
}

# kubeadm and the kubelet refuse to work with binaries that do not know their version.
version_flags() {
  [ "$module" = kubernetes ] || return 0
  local version major minor stamped
  version=$(go list -m -f '{{.Version}}' k8s.io/kubernetes)
  IFS=. read -r major minor _ <<<"${version#v}"
  for stamped in k8s.io/component-base/version k8s.io/client-go/pkg/version; do
    printf ' -X %s.gitVersion=%s -X %s.gitMajor=%s -X %s.gitMinor=%s' \
      "$stamped" "$version" "$stamped" "$major" "$stamped" "$minor"
  done
}

need_go

for name in "$@"; do
  locate "$name"
  cd "$ROOT/hack/tools/$module"
  binary=$CACHE/tools/$module-$(cat ./* | digest)/$name
  if [ ! -x "$binary" ]; then
    step "Building $name (once; kept in $CACHE)"
    mkdir -p "$(dirname "$binary")"
    # No debug information: it is a fifth of the compile time.
    CGO_ENABLED=0 go build -buildvcs=false -gcflags=all=-dwarf=false -tags no_btrfs,no_devmapper,no_zfs \
      -ldflags "-s -w$(version_flags)" -o "$binary.$$" "$package"
    mv "$binary.$$" "$binary"
  fi
  echo "$binary"
done
