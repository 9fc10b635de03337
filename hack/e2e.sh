#!/usr/bin/env bash
# Runs the end-to-end suite, with any further flags for go test. docs/development.md lists the settings.
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"
# shellcheck source=hack/engine.sh
source "$ROOT/hack/engine.sh"

cluster=shoal-e2e
if [ -n "${E2E_KUBECONFIG:-}" ]; then
  [ -f "$E2E_KUBECONFIG" ] || die "E2E_KUBECONFIG names no file: $E2E_KUBECONFIG"
  E2E_KUBECONFIG=$(realpath "$E2E_KUBECONFIG")
elif [ -n "${E2E_REGISTRY:-}" ]; then
  die "E2E_REGISTRY needs E2E_KUBECONFIG: the suite's own cluster reaches no registry"
fi
cd "$ROOT"
use_engine
need_browser
use_tools kubectl helm

built=$(hack/images.sh)
s3_image=shoal/test-s3:${built##*:}
context=$(scratch_dir)
cp "$(tool versitygw)" test/e2e/s3/Dockerfile "$context"
build_image "$s3_image" "$context"
read -ra images <<<"${built//$'\n'/ } $s3_image"

if [ -z "${E2E_KUBECONFIG:-}" ]; then
  [ -n "${E2E_KEEP:-}" ] || at_exit hack/cluster.sh down $cluster
  E2E_KUBECONFIG=$(hack/cluster.sh up $cluster)
  hack/cluster.sh load $cluster "${images[@]}" >/dev/null
elif [ -n "${E2E_REGISTRY:-}" ]; then
  for image in "${images[@]}"; do
    step "Pushing $E2E_REGISTRY/${image#*/}"
    "$ENGINE" tag "$(local_name "$image")" "$E2E_REGISTRY/${image#*/}"
    quietly "$ENGINE" push "$E2E_REGISTRY/${image#*/}"
  done
fi

step "Running the end-to-end suite"
export E2E_KUBECONFIG
go test -tags e2e -count 1 -timeout 0 -v ./test/e2e -ginkgo.v -ginkgo.timeout 1h -ginkgo.fail-on-empty -ginkgo.silence-skips \
  -ginkgo.label-filter "${E2E_LABELS:-}" -ginkgo.focus "${E2E_FOCUS:-.}" "$@"
