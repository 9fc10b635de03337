# A Prometheus rule file, as it stands. The labels namespace, swarm, role and router come from the chart's PodMonitors.
groups:
  - name: shoal
    rules:
      - alert: ShoalManagerAbsent
        expr: absent(shoal_build_info{role="manager"})
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: No Shoal manager leads.
          description: Video plays on, but transmitters are not scaled and no change is applied.

      - alert: ShoalSwarmNotReady
        expr: max by (namespace, swarm) (shoal_manager_swarm_condition{condition="Ready"}) == 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: Swarm {{ $labels.namespace }}/{{ $labels.swarm }} is not ready.
          description: "shoal status -n {{ $labels.namespace }} gives the cause."

      - alert: ShoalResourcesStalled
        expr: max by (namespace, swarm, kind) (shoal_manager_resources{state="stalled"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} of kind {{ $labels.kind }} in {{ $labels.namespace }} need a person to act."
          description: "kubectl get {{ $labels.kind }} -n {{ $labels.namespace }} gives the cause."

      - alert: ShoalScalingBlind
        expr: max by (namespace, swarm) (shoal_manager_sized_by{reason=~"NoData|IncompleteData"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Swarm {{ $labels.namespace }}/{{ $labels.swarm }} holds its size for want of figures.
          description: A tracker is silent, or the manager cannot reach it. A crowd may go unnoticed.

      - alert: ShoalScalingLimited
        expr: max by (namespace, swarm) (shoal_manager_swarm_condition{condition="ScalingLimited"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Swarm {{ $labels.namespace }}/{{ $labels.swarm }} needs more transmitters than it may have.
          description: Viewers drop in quality, and then stall. Raise maxReplicas, end the pause or pin, or add peer pods.

      - alert: ShoalTransmittersMissing
        expr: >-
          max by (namespace, swarm) (shoal_manager_desired_transmitters)
          - max by (namespace, swarm) (shoal_manager_ready_transmitters) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Swarm {{ $labels.namespace }}/{{ $labels.swarm }} lacks {{ $value }} of its transmitters.
          description: Their pods do not start. Look for a full cluster, a quota or an image that cannot be pulled.

      - alert: ShoalViewersStalling
        expr: >-
          sum by (namespace, swarm) (rate(shoal_tracker_stall_seconds_total[5m]))
          / (max by (namespace, swarm) (avg_over_time(shoal_swarm_viewers[5m])) >= 10) > 0.02
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Viewers of {{ $labels.namespace }}/{{ $labels.swarm }} stall for {{ $value | humanizePercentage }} of their time.
          description: Compare the transmitters' egress with their cap, and look for congested routers.

      - alert: ShoalRequestsFailing
        expr: >-
          sum by (namespace, swarm, role) (rate(shoal_http_requests_total{port="public", route!="health", code=~"5.."}[5m]))
          / sum by (namespace, swarm, role) (rate(shoal_http_requests_total{port="public", route!="health"}[5m])) > 0.02
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The {{ $labels.role }} pods of {{ $labels.namespace }}/{{ $labels.swarm }} fail {{ $value | humanizePercentage }} of requests.
          description: Their logs have the cause. 502 means damaged video, and 503 a store or tracker that does not answer.

      - alert: ShoalStoreFailing
        expr: sum by (namespace, swarm) (rate(shoal_store_operations_total{result="error"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The store of {{ $labels.namespace }}/{{ $labels.swarm }} keeps failing.
          description: Cached video plays on. The logs of the origin and the transmitters have the cause.

      - alert: ShoalVolumeFilling
        expr: min by (namespace, swarm) (shoal_origin_volume_free_bytes / shoal_origin_volume_size_bytes) < 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The volume of {{ $labels.namespace }}/{{ $labels.swarm }} has {{ $value | humanizePercentage }} left.
          description: Packaging fails once it is full. Raise spec.storage.volume.size, or delete channels.

      - alert: ShoalRouterCongested
        expr: max by (namespace, swarm, router) (avg_over_time(shoal_router_congested[15m])) > 0.9
        for: 15m
        labels: {severity: info}
        annotations:
          summary: The link of MediaRouter {{ $labels.namespace }}/{{ $labels.router }} stays congested.
          description: Its viewers get lower layers. A larger cache or uplink would help.
