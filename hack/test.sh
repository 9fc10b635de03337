#!/usr/bin/env bash
# Runs the tests of the given packages, or of all.
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"
cd "$ROOT"

need ffmpeg ffmpeg
need_browser
PATH=$PATH:/usr/sbin:/sbin
need ip iproute2
need nft nftables
need nsenter util-linux
need_libvpx
need_node
need_promtool
# envtest wants these in one directory.
export KUBEBUILDER_ASSETS
KUBEBUILDER_ASSETS=$(scratch_dir)
for name in kube-apiserver etcd kubectl; do
  path=$(tool "$name")
  ln -s "$path" "$KUBEBUILDER_ASSETS"
done
use_tools helm kubectl versitygw

# The race detector's rebuild of Kubernetes' libraries would take longer than all the tests.
# So cmd/shoal is tested as the images have it, and its cluster commands with the operator.
packages=$(go list -tags nocluster -test -f '{{.ImportPath}} {{.Deps}}' "${@:-./...}" | awk '$1 ~ /\.test$/')
with_kubernetes=$(awk '/k8s\.io\// && $1 !~ /\/controllers\.test$/ {print substr($1, 1, length($1) - 5)}' <<<"$packages")
without=$(awk '!/k8s\.io\// && NF {print substr($1, 1, length($1) - 5)}' <<<"$packages")
[ -n "$packages" ] || die "no tests in $*"

status=0
# shellcheck disable=SC2086 # Lists of import paths.
{
  if [ -n "$without" ]; then
    step "Testing with the race detector"
    CGO_ENABLED=1 go test -tags nocluster -race -timeout 20m $without || status=1
  fi
  if [ -n "$with_kubernetes" ]; then
    step "Testing the operator"
    go test -timeout 20m $with_kubernetes || status=1
  fi
  if grep -q '^[^ ]*/controllers\.test ' <<<"$packages"; then
    step "Testing the controllers against an API server"
    # Specs mostly wait, so more processes than cores help.
    go run github.com/onsi/ginkgo/v2/ginkgo --procs=4 --timeout=20m --succinct --no-color ./controllers || status=1
  fi
}
exit $status
