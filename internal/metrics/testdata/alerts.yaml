# For "promtool test rules". Swarm "good" is well, and Swarm "bad" has every fault.
rule_files: [../../../charts/shoal/monitoring/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'shoal_build_info{role="manager", version="1"}', values: 1x40}
      - {series: 'shoal_manager_swarm_condition{namespace="tv", swarm="good", condition="Ready"}', values: 0x5 1x34}
      - {series: 'shoal_manager_swarm_condition{namespace="tv", swarm="bad", condition="Ready"}', values: 0x40}
      - {series: 'shoal_manager_resources{namespace="tv", swarm="good", kind="VideoChannel", state="ready"}', values: 9x40}
      - {series: 'shoal_manager_resources{namespace="tv", swarm="good", kind="VideoChannel", state="stalled"}', values: 0x40}
      - {series: 'shoal_manager_resources{namespace="tv", swarm="bad", kind="VideoChannel", state="stalled"}', values: 1x40}
      - {series: 'shoal_manager_sized_by{namespace="tv", swarm="good", reason="Model"}', values: 1x40}
      - {series: 'shoal_manager_sized_by{namespace="tv", swarm="bad", reason="NoData"}', values: 1x40}
      - {series: 'shoal_manager_swarm_condition{namespace="tv", swarm="bad", condition="ScalingLimited"}', values: 1x40}
      - {series: 'shoal_manager_swarm_condition{namespace="tv", swarm="good", condition="ScalingLimited"}', values: 0x40}
      - {series: 'shoal_manager_desired_transmitters{namespace="tv", swarm="good"}', values: 3x40}
      - {series: 'shoal_manager_ready_transmitters{namespace="tv", swarm="good"}', values: 1x5 3x34}
      - {series: 'shoal_manager_desired_transmitters{namespace="tv", swarm="bad"}', values: 3x40}
      - {series: 'shoal_manager_ready_transmitters{namespace="tv", swarm="bad"}', values: 2x40}
      - {series: 'shoal_manager_max_transmitters{namespace="tv", swarm="good"}', values: 10x40}
      - {series: 'shoal_manager_term_transmitters{namespace="tv", swarm="good", term="Model"}', values: 3x40}
      - {series: 'shoal_manager_target_load_ratio{namespace="tv", swarm="good"}', values: 0.8x40}

      # Both trackers have the whole audience. Summed, it would hide that of "bad" 3% are in a stall.
      - {series: 'shoal_swarm_viewers{namespace="tv", swarm="bad", pod="a"}', values: 100x40}
      - {series: 'shoal_swarm_viewers{namespace="tv", swarm="bad", pod="b"}', values: 100x40}
      - {series: 'shoal_tracker_stall_seconds_total{namespace="tv", swarm="bad", pod="a"}', values: 0+90x40}
      - {series: 'shoal_tracker_stall_seconds_total{namespace="tv", swarm="bad", pod="b"}', values: 0+90x40}
      - {series: 'shoal_swarm_viewers{namespace="tv", swarm="good"}', values: 100x40}
      - {series: 'shoal_tracker_stall_seconds_total{namespace="tv", swarm="good"}', values: 0+60x40}
      # One viewer on a poor link wakes nobody.
      - {series: 'shoal_swarm_viewers{namespace="tv", swarm="small"}', values: 1x40}
      - {series: 'shoal_tracker_stall_seconds_total{namespace="tv", swarm="small"}', values: 0+30x40}
      - {series: 'shoal_swarm_downloaders{namespace="tv", swarm="good"}', values: 90x40}
      - {series: 'shoal_swarm_uploaders{namespace="tv", swarm="good"}', values: 10x40}
      - {series: 'shoal_swarm_load_ratio{namespace="tv", swarm="good"}', values: 0.7x40}
      - {series: 'shoal_channel_viewers{namespace="tv", swarm="good", channel="film"}', values: 100x40}
      - {series: 'shoal_tracker_viewer_bytes_total{namespace="tv", swarm="good", source="peers"}', values: 0+900x40}
      - {series: 'shoal_tracker_failed_connections_total{namespace="tv", swarm="good", cause="ice"}', values: 0+1x40}

      - {series: 'shoal_http_requests_total{namespace="tv", swarm="good", role="transmitter", port="public", route="block", code="200"}', values: 0+990x40}
      - {series: 'shoal_http_requests_total{namespace="tv", swarm="good", role="transmitter", port="public", route="block", code="503"}', values: 0+10x40}
      - {series: 'shoal_http_requests_total{namespace="tv", swarm="good", role="transmitter", port="public", route="health", code="503"}', values: 0+90x40}
      - {series: 'shoal_http_requests_total{namespace="tv", swarm="bad", role="transmitter", port="public", route="block", code="200"}', values: 0+950x40}
      - {series: 'shoal_http_requests_total{namespace="tv", swarm="bad", role="transmitter", port="public", route="block", code="503"}', values: 0+50x40}
      - {series: 'shoal_http_request_duration_seconds_bucket{namespace="tv", swarm="good", port="public", route="block", le="1"}', values: 0+9x40}
      - {series: 'shoal_http_request_duration_seconds_bucket{namespace="tv", swarm="good", port="public", route="block", le="+Inf"}', values: 0+9x40}
      - {series: 'shoal_transmitter_sent_bytes_total{namespace="tv", swarm="good", pod="a", content="blocks"}', values: 0+100x40}
      - {series: 'shoal_transmitter_bandwidth_bytes_per_second{namespace="tv", swarm="good", pod="a"}', values: 1000x40}
      - {series: 'shoal_premieres{namespace="tv", swarm="good", state="loaded"}', values: 1x40}
      - {series: 'shoal_peer_uploaded_bytes_total{namespace="tv", swarm="good"}', values: 0+100x40}
      - {series: 'shoal_peer_uplink_bytes_per_second{namespace="tv", swarm="good"}', values: 1000x40}

      # The store of "good" fails once.
      - {series: 'shoal_store_operations_total{namespace="tv", swarm="good", operation="get", result="error"}', values: 0x5 1x34}
      - {series: 'shoal_store_operations_total{namespace="tv", swarm="bad", operation="get", result="error"}', values: 0+1x40}
      - {series: 'shoal_store_bytes_total{namespace="tv", swarm="good", role="transmitter", operation="get"}', values: 0+100x40}
      - {series: 'shoal_origin_volume_size_bytes{namespace="tv", swarm="good"}', values: 100x40}
      - {series: 'shoal_origin_volume_free_bytes{namespace="tv", swarm="good"}', values: 11x40}
      - {series: 'shoal_origin_volume_size_bytes{namespace="tv", swarm="bad"}', values: 100x40}
      - {series: 'shoal_origin_volume_free_bytes{namespace="tv", swarm="bad"}', values: 9x40}

      - {series: 'shoal_router_congested{namespace="tv", swarm="good", router="office"}', values: 1x8 0x31}
      - {series: 'shoal_router_congested{namespace="tv", swarm="bad", router="office"}', values: 1x40}
      - {series: 'shoal_router_served_bytes_total{namespace="tv", swarm="good", router="office"}', values: 0+100x40}
      - {series: 'shoal_router_fetched_bytes_total{namespace="tv", swarm="good", router="office"}', values: 0+10x40}
    promql_expr_test:
      - expr: group by (alertname, swarm) (max_over_time(ALERTS{alertstate="firing"}[40m]))
        eval_time: 40m
        exp_samples:
          - {labels: '{alertname="ShoalSwarmNotReady", swarm="bad"}', value: 1}
          - {labels: '{alertname="ShoalResourcesStalled", swarm="bad"}', value: 1}
          - {labels: '{alertname="ShoalScalingBlind", swarm="bad"}', value: 1}
          - {labels: '{alertname="ShoalScalingLimited", swarm="bad"}', value: 1}
          - {labels: '{alertname="ShoalTransmittersMissing", swarm="bad"}', value: 1}
          - {labels: '{alertname="ShoalViewersStalling", swarm="bad"}', value: 1}
          - {labels: '{alertname="ShoalRequestsFailing", swarm="bad"}', value: 1}
          - {labels: '{alertname="ShoalStoreFailing", swarm="bad"}', value: 1}
          - {labels: '{alertname="ShoalVolumeFilling", swarm="bad"}', value: 1}
          - {labels: '{alertname="ShoalRouterCongested", swarm="bad"}', value: 1}
      # The manager's series end after 40 minutes.
      - expr: group by (alertname) (ALERTS{alertstate="firing", alertname="ShoalManagerAbsent"})
        eval_time: 60m
        exp_samples:
          - {labels: '{alertname="ShoalManagerAbsent"}', value: 1}
    alert_rule_test:
      - alertname: ShoalViewersStalling
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: tv, swarm: bad}
            exp_annotations:
              summary: Viewers of tv/bad stall for 3% of their time.
              description: Compare the transmitters' egress with their cap, and look for congested routers.
