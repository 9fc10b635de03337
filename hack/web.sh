#!/usr/bin/env bash
# Runs one of web/package.json's scripts, after installing the packages if the lock file has changed.
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"

have go || die "Go is missing: install version $(awk '$1 == "go" {print $2}' "$ROOT/go.mod") or later"
cd "$ROOT/web"
npm_packages .
quietly npm run "$1"
