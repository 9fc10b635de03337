version: "2"

run:
  build-tags: [e2e, samples]

linters:
  default: standard
  enable:
    - asasalint
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - dupl
    - durationcheck
    - errname
    - errorlint
    - exptostd
    - ginkgolinter
    - gocheckcompilerdirectives
    - gocognit
    - gocritic
    - godox
    - intrange
    - loggercheck
    - makezero
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - nosprintfhostport
    - reassign
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    depguard:
      rules:
        kubernetes-stays-in-the-operator:
          files: ["**/internal/**", "**/cmd/shoal/**", "**/bench/**", "**/web/**", "!**/bench/operator/**",
                  "!**/internal/cluster/**", "!**/cmd/shoal/status.go", "!**/cmd/shoal/plan_swarm.go"]
          deny:
            - {pkg: github.com/shoalvideo/shoal/internal/cluster, desc: the data plane knows nothing of Kubernetes}
            - {pkg: k8s.io, desc: the data plane knows nothing of Kubernetes}
            - {pkg: sigs.k8s.io/controller-runtime, desc: the data plane knows nothing of Kubernetes}
            - {pkg: github.com/shoalvideo/shoal/api, desc: the data plane knows nothing of Kubernetes}
            - {pkg: github.com/shoalvideo/shoal/controllers, desc: the data plane knows nothing of Kubernetes}
        cluster-commands-are-light:
          files: ["**/internal/cluster/**", "**/cmd/shoal/**", "!$test"]
          deny:
            - {pkg: k8s.io/client-go/kubernetes, desc: it would double the size of the command}
            - {pkg: sigs.k8s.io/controller-runtime, desc: it would double the size of the command}
        api-is-light:
          files: ["**/api/v1/**", "!$test"]
          list-mode: strict
          allow: [$gostd, k8s.io/apimachinery, k8s.io/api/core]
        pure-packages:
          files:
            - "**/internal/autoscale/**"
            - "**/internal/browser/**"
            - "**/internal/capacity/**"
            - "**/internal/engine/**"
            - "**/internal/feed/**"
            - "**/internal/host/**"
            - "**/internal/layer/**"
            - "**/internal/layout/**"
            - "**/internal/lineup/**"
            - "**/internal/loops/airing/**"
            - "**/internal/manifest/**"
            - "**/internal/mdc/**"
            - "**/internal/onair/**"
            - "**/internal/seal/**"
            - "**/internal/meter/**"
            - "**/internal/router/allocation/**"
            - "**/internal/router/discovery/**"
            - "**/internal/router/placement/**"
            - "**/internal/router/plan/**"
            - "**/internal/seeding/**"
            - "**/internal/segment/**"
            - "**/internal/sim/network/**"
            - "**/internal/stats/**"
            - "**/internal/titles/**"
            - "**/internal/tracker/registry/**"
            - "**/internal/units/**"
            - "**/internal/wire/**"
            - "!$test"
          list-mode: lax
          allow:
            - github.com/shoalvideo/shoal/internal/autoscale
            - github.com/shoalvideo/shoal/internal/browser
            - github.com/shoalvideo/shoal/internal/capacity
            - github.com/shoalvideo/shoal/internal/engine
            - github.com/shoalvideo/shoal/internal/feed
            - github.com/shoalvideo/shoal/internal/host
            - github.com/shoalvideo/shoal/internal/layer
            - github.com/shoalvideo/shoal/internal/layout
            - github.com/shoalvideo/shoal/internal/lineup
            - github.com/shoalvideo/shoal/internal/loops/airing
            - github.com/shoalvideo/shoal/internal/manifest
            - github.com/shoalvideo/shoal/internal/mdc
            - github.com/shoalvideo/shoal/internal/onair
            - github.com/shoalvideo/shoal/internal/seal
            - github.com/shoalvideo/shoal/internal/meter
            - github.com/shoalvideo/shoal/internal/segment
            - github.com/shoalvideo/shoal/internal/stats
            - github.com/shoalvideo/shoal/internal/titles
            - github.com/shoalvideo/shoal/internal/units
            - github.com/shoalvideo/shoal/internal/wire
          deny:
            - {pkg: github.com/shoalvideo/shoal, desc: a pure package imports only other pure packages}
            - {pkg: github.com/pion, desc: a pure package does no I/O}
            - {pkg: github.com/prometheus, desc: browsers download the engine}
            - {pkg: net$, desc: a pure package does no I/O}
            - {pkg: net/http, desc: a pure package does no I/O}
            - {pkg: os, desc: a pure package does no I/O}
    errcheck:
      exclude-functions: [(net/http.ResponseWriter).Write]
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
    rules:
      - {path: _test\.go$, linters: [revive], text: dot-imports}
      - {path: _test\.go$, linters: [gocognit, unparam]}
      # Exported methods mostly fulfil an interface, which documents them.
      - {linters: [revive], text: "exported: exported method"}

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/shoalvideo/shoal]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
