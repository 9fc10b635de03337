# Each target installs or builds what it lacks. See docs/development.md.

export CGO_ENABLED := 0
export RAPID_SEED ?= 1
# A dollar sign in a file's name is not for make to expand.
override VIDEO := $(value VIDEO)
export VIDEO

.DEFAULT_GOAL := help
.PHONY: help build npm-package web generate test lint bench images demo demo-down e2e smoke

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9%-]+:.*## / {sub("%", "NAME", $$1); printf "  %-11s %s\n", $$1, $$2}' $(MAKEFILE_LIST)

demo: web ## Run Shoal on a local kind cluster, with a made-up clip or VIDEO=file
	@hack/demo.sh up

demo-down: ## Remove the demo's cluster
	@hack/demo.sh down

build: web ## Build bin/manager, bin/shoal and bin/shoal-vp9
	@hack/build.sh bin

npm-package: web ## Pack the hls.js plug-in for npm, in dist/
	@hack/web.sh package

web:
	@hack/web.sh build

generate: ## Regenerate the CRDs, the RBAC rules and the deep-copy code
	@hack/generate.sh

test: web ## Run the unit, property and envtest suites, or those of PACKAGES=./internal/...
	@hack/test.sh $(PACKAGES)

lint: web ## Run every linter, and check that generated files are up to date
	@hack/lint.sh

bench: $(patsubst bench/%/main.go,bench-%,$(wildcard bench/*/main.go)) ## Run every benchmark

bench-%: build ## Run the benchmark in bench/NAME, with its flags in ARGS
	@hack/bench.sh $* $(ARGS)

images: web ## Build the three container images
	@hack/images.sh

e2e: web ## Run the end-to-end suite on a new kind cluster, or on E2E_KUBECONFIG=file
	@hack/e2e.sh

smoke: web ## Run the short end-to-end suite
	@E2E_LABELS=smoke hack/e2e.sh

# Benchmarks must not share the machine with each other.
.NOTPARALLEL:
