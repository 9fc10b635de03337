#!/usr/bin/env bash
# Writes what is generated from the Go sources: deep copies, CRDs and the manager's RBAC rules,
# for kustomize and for the chart.
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"

cd "$ROOT"
controller_gen=$(tool controller-gen)

"$controller_gen" object crd paths=./api/... output:crd:dir=config/crd
"$controller_gen" rbac:roleName=shoal-manager paths=./controllers/... output:rbac:dir=config/rbac

# The chart renders these through templates: Helm would never upgrade a crds/ directory.
mkdir -p charts/shoal/generated
cp config/crd/shoal.video_*.yaml config/rbac/role.yaml charts/shoal/generated/
