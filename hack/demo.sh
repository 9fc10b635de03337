#!/usr/bin/env bash
# `demo.sh up` runs Shoal and a few viewers on a kind cluster; `demo.sh down` removes it.
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"
# shellcheck source=hack/engine.sh
source "$ROOT/hack/engine.sh"

cluster=shoal-demo
node_port=30080

# free_port prints the first port from 8080 on that nothing listens on.
free_port() {
  local port=8080
  while (: <>"/dev/tcp/127.0.0.1/$port") 2>/dev/null; do port=$((port + 1)); done
  echo $port
}

# render FILE prints one of hack/demo's manifests, filled in.
render() {
  sed -e "s|@VERSION@|$version|; s|@URL@|$url|; s|@NODE_PORT@|$node_port|; s|@FILE@|$file|" "$ROOT/hack/demo/$1"
}

install_chart() {
  local namespace
  step "Installing the chart"
  for namespace in shoal-system default; do
    kubectl create namespace $namespace --dry-run=client --output yaml | quietly kubectl apply --filename -
    quietly kubectl label namespace $namespace pod-security.kubernetes.io/enforce=restricted
  done
  quietly helm upgrade --install shoal "$ROOT/charts/shoal" --namespace shoal-system --wait --timeout 5m
}

# restart_pods makes a second run use the images that it has loaded, whose tags are the same.
restart_pods() {
  quietly kubectl delete pods --all-namespaces --selector app.kubernetes.io/name=shoal
}

upload_video() {
  render uploader.yaml | quietly kubectl apply --filename -
  quietly kubectl wait pod/uploader --for condition=Ready --timeout 5m
  if ! kubectl exec uploader -- test -e "$file" 2>/dev/null; then
    if [ -n "$video" ]; then
      step "Copying $video into the cluster"
      kubectl exec --stdin uploader -- sh -c 'cat >partial' <"$video"
    else
      step "Making a clip"
      kubectl exec uploader -- ffmpeg -nostdin -v error -y -f lavfi -i testsrc2=size=960x540:rate=25 \
        -f lavfi -i sine=frequency=220:beep_factor=3 -t 60 -preset ultrafast -f mp4 partial
    fi
    kubectl exec uploader -- mv partial "$file"
  fi
  quietly kubectl delete pod uploader --wait=false
}

apply_samples() {
  local overlay
  step "Applying config/samples"
  overlay=$(scratch_dir)
  cp -R "$ROOT/config/samples" "$overlay"
  render kustomization.yaml >"$overlay/kustomization.yaml"
  kubectl apply --kustomize "$overlay" >&2
}

# await RESOURCE shows what a resource is doing until it is ready. It gives up if nothing changes for ten minutes.
await() {
  local resource=$1 generation observed ready stalled message shown='' deadline=$((SECONDS + 600))
  local fields='{.metadata.generation}|{.status.observedGeneration}|{.status.conditions[?(@.type=="Ready")].status}'
  fields+='|{.status.conditions[?(@.type=="Stalled")].status}|{.status.conditions[?(@.type=="Ready")].message}'
  while [ $SECONDS -lt $deadline ]; do
    IFS='|' read -r generation observed ready stalled message <<<"$(kubectl get "$resource" --output "jsonpath=$fields")"
    if [ "$generation" = "$observed" ]; then
      [ "$stalled" != True ] || die "$resource: $message"
      if [ "$message" != "$shown" ]; then
        printf '    %s: %s\n' "$resource" "$message" >&2
        shown=$message deadline=$((SECONDS + 600))
      fi
      [ "$ready" != True ] || return 0
    fi
    sleep 2
  done
  kubectl get pods --all-namespaces >&2
  die "$resource did not become ready"
}

start_viewers() {
  step "Starting viewers"
  render viewers.yaml | quietly kubectl create --filename -
  # Only so that the tables have something to show: a short video is over before it can be counted.
  kubectl wait videochannel/sample --for 'jsonpath={.status.viewers}=5' --timeout 30s >/dev/null 2>&1 || true
}

up() {
  local images loaded
  video=${VIDEO:-} file=sample.mp4
  if [ -n "$video" ]; then
    if [ ! -f "$video" ] || [ ! -r "$video" ]; then die "VIDEO must be a file that you can read: $video"; fi
    # Named for its content, so that another video makes another revision.
    file=video-$(digest <"$video")
  fi
  need curl curl
  use_engine
  use_tools kubectl helm
  images=$("$ROOT/hack/images.sh")
  version=${images##*:}

  KUBECONFIG=$("$ROOT/hack/cluster.sh" up $cluster "$(free_port):$node_port")
  export KUBECONFIG
  url=http://$("$ENGINE" port $cluster-control-plane $node_port/tcp)
  quietly kubectl delete job viewers --ignore-not-found --cascade foreground
  # shellcheck disable=SC2086 # A list of names.
  loaded=$("$ROOT/hack/cluster.sh" load $cluster $images)
  if [ -n "$loaded" ]; then restart_pods; fi
  install_chart
  upload_video
  apply_samples
  await swarm/default
  await videochannel/sample
  await mediarouter/office
  quietly curl --noproxy '*' --fail --silent --show-error --max-time 10 --retry 20 --retry-delay 2 --retry-all-errors \
    --output /dev/null "$url/channels/sample/index.m3u8" || die "the channel is ready, but $url does not answer"
  start_viewers

  echo
  kubectl get swarms,videochannels,mediarouters,pods
  cat <<EOF

Watch:    $url/channels/sample/
HLS:      $url/channels/sample/index.m3u8
Figures:  $url/

Look around:  export KUBECONFIG=$(printf %q "$KUBECONFIG") PATH=$(printf %q "$(dirname "$(command -v kubectl)")"):\$PATH
              kubectl get shoal
Remove it:    make demo-down
EOF
}

case ${1:-} in
  up) up ;;
  down) "$ROOT/hack/cluster.sh" down $cluster ;;
  *) die "usage: $0 up|down" ;;
esac
