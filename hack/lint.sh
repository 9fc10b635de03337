#!/usr/bin/env bash
# Runs every linter, even after one has failed, and checks that generated files are up to date.
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"
cd "$ROOT"

# Generates in a copy, so that linting changes nothing and needs no clean checkout.
generated_files_are_current() {
  local copy paths=(api charts config)
  copy=$(scratch_dir)
  cp -R go.mod go.sum hack cmd controllers internal "${paths[@]}" "$copy"
  "$copy/hack/generate.sh" || return
  for path in "${paths[@]}"; do
    diff -ru "$path" "$copy/$path" || {
      echo "run 'make generate'" >&2
      return 1
    }
  done
}

need shellcheck shellcheck
need_libvpx
use_tools golangci-lint helm

failed=()
# check NAME COMMAND...
check() {
  step "$1"
  "${@:2}" || failed+=("$1")
}

check "go vet" go vet -tags e2e,samples ./...
check "go vet, for WebAssembly" env GOOS=wasip1 GOARCH=wasm go vet ./web/engine/...
check "golangci-lint" golangci-lint run --allow-parallel-runners
check "golangci-lint, with cgo" env CGO_ENABLED=1 golangci-lint run --allow-parallel-runners --build-tags libvpx ./cmd/shoal-vp9/...
check "go mod tidy" go mod tidy -diff
check "generated files" generated_files_are_current
check "helm lint" helm lint --strict --quiet charts/shoal
check "shellcheck" shellcheck --external-sources .ci/run hack/*.sh hack/node/*.sh
check "ESLint and tsc" hack/web.sh lint

[ ${#failed[@]} = 0 ] || die "these checks failed:$(printf ' [%s]' "${failed[@]}")"
