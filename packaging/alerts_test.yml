# Run with: promtool test rules packaging/alerts_test.yml
# Each case lists all alerts that fire at a moment, so that one too many fails it too.
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - name: mgcpdump dies, and stays dead
    interval: 1m
    input_series:
      - {series: 'up{job="mgcpdump", instance="oslo"}', values: 1x9 0x60}
      - {series: 'up{job="mgcpdump", instance="never started"}', values: 0x70}
      - {series: 'up{job="mgcpdump", instance="well"}', values: 1x70}
      - {series: 'up{job="other", instance="oslo"}', values: 0x70}
    promql_expr_test:
      - expr: &firing count by (alertname, instance, cause) (ALERTS{alertstate="firing"})
        eval_time: 11m
        exp_samples: [{labels: '{alertname="MGCPMonitorDown", instance="never started"}', value: 1}]
      - expr: *firing
        eval_time: 1h
        exp_samples:
          - {labels: '{alertname="MGCPMonitorDown", instance="never started"}', value: 1}
          - {labels: '{alertname="MGCPMonitorDown", instance="oslo"}', value: 1}

  - name: it dies in a job of another name
    interval: 1m
    input_series:
      - {series: 'up{job="voice", instance="oslo"}', values: 1x9 0x60}
      - {series: 'mgcpdump_packets_total{job="voice", instance="oslo"}', values: 0x9 stale}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m, exp_samples: []}
      - {expr: *firing, eval_time: 1h, exp_samples: [{labels: '{alertname="MGCPMonitorDown", instance="oslo"}', value: 1}]}

  - name: its target is gone
    interval: 1m
    input_series:
      - {series: 'up{job="mgcpdump", instance="oslo"}', values: 1x9 stale}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m, exp_samples: []}
      - {expr: *firing, eval_time: 13m, exp_samples: [{labels: '{alertname="MGCPMonitorMissing"}', value: 1}]}

  - name: three sites fall silent after an hour, and one never spoke
    interval: 1m
    input_series:
      - {series: 'up{job="mgcpdump"}', values: 1x800}
      - {series: 'mgcpdump_messages_total{instance="busy", role="command"}', values: 0+60000x60 3600000x740}
      - {series: 'mgcpdump_last_message_timestamp_seconds{instance="busy"}', values: 0+60x60 3600x740}
      - {series: 'mgcpdump_messages_total{instance="middling", role="command"}', values: 0+1200x60 72000x740}
      - {series: 'mgcpdump_last_message_timestamp_seconds{instance="middling"}', values: 0+60x60 3600x740}
      - {series: 'mgcpdump_messages_total{instance="quiet", role="command"}', values: 0+2x60 120x740}
      - {series: 'mgcpdump_last_message_timestamp_seconds{instance="quiet"}', values: 0+60x60 3600x740}
      - {series: 'mgcpdump_messages_total{instance="new", role="command"}', values: 0x800}
      - {series: 'mgcpdump_last_message_timestamp_seconds{instance="new"}', values: 0x800}
    promql_expr_test:
      - {expr: *firing, eval_time: 70m, exp_samples: []}
      - {expr: *firing, eval_time: 75m, exp_samples: [{labels: '{alertname="MGCPCaptureBlind", instance="busy"}', value: 1}]}
      - expr: *firing
        eval_time: 12h
        exp_samples:
          - {labels: '{alertname="MGCPCaptureBlind", instance="busy"}', value: 1}
          - {labels: '{alertname="MGCPCaptureBlind", instance="middling"}', value: 1}
      - {expr: 'count(ALERTS{alertstate="firing", alertname="MGCPCaptureBlind"})', eval_time: 13h5m, exp_samples: [{value: 4}]}

  - name: a link is down, and packets are dropped
    interval: 1m
    input_series:
      - {series: 'up{job="mgcpdump"}', values: 1x30}
      - {series: 'mgcpdump_interface_up{instance="oslo", interface="br-lan"}', values: 1x4 0x4 1x20}
      - {series: 'mgcpdump_dropped_packets_total{instance="bergen"}', values: 0x4 7x25}
      - {series: 'mgcpdump_unstored_total{instance="bodo"}', values: 0x4 7x25}
    promql_expr_test:
      - {expr: *firing, eval_time: 4m, exp_samples: []}
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="MGCPCaptureBlind", instance="oslo"}', value: 1}
          - {labels: '{alertname="MGCPCaptureLosing", instance="bergen"}', value: 1}
          - {labels: '{alertname="MGCPCaptureLosing", instance="bodo"}', value: 1}
      - {expr: *firing, eval_time: 20m, exp_samples: []}

  - name: a warning becomes an error, and another error passes between two scrapes
    interval: 1m
    input_series:
      - {series: 'up{job="mgcpdump"}', values: 1x40}
      - {series: 'mgcpdump_open_incidents{instance="oslo", cause="site-down", severity="warning"}', values: 1x14 0x25}
      - {series: 'mgcpdump_open_incidents{instance="oslo", cause="site-down", severity="error"}', values: 0x14 1x9 0x15}
      - {series: 'mgcpdump_incidents_total{instance="oslo", cause="site-down", severity="error"}', values: 0x14 1x25}
      - {series: 'mgcpdump_open_incidents{instance="bergen", cause="trunk-down", severity="error"}', values: 0x40}
      - {series: 'mgcpdump_incidents_total{instance="bergen", cause="trunk-down", severity="error"}', values: 0x14 1x25}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m, exp_samples: []}
      - expr: *firing
        eval_time: 12m
        exp_samples: [{labels: '{alertname="MGCPServiceAtRisk", instance="oslo", cause="site-down"}', value: 1}]
      - expr: *firing
        eval_time: 17m
        exp_samples:
          - {labels: '{alertname="MGCPServiceLost", instance="oslo", cause="site-down"}', value: 1}
          - {labels: '{alertname="MGCPServiceLost", instance="bergen", cause="trunk-down"}', value: 1}
      - {expr: *firing, eval_time: 26m, exp_samples: []}

  - name: slow answers count only where there are enough
    interval: 1m
    input_series:
      - {series: 'up{job="mgcpdump"}', values: 1x20}
      - {series: 'mgcpdump_response_seconds_bucket{instance="busy", le="1.024"}', values: 0+50x20}
      - {series: 'mgcpdump_response_seconds_bucket{instance="busy", le="+Inf"}', values: 0+100x20}
      - {series: 'mgcpdump_response_seconds_count{instance="busy"}', values: 0+100x20}
      - {series: 'mgcpdump_response_seconds_bucket{instance="quiet", le="1.024"}', values: 0+1x20}
      - {series: 'mgcpdump_response_seconds_bucket{instance="quiet", le="+Inf"}', values: 0+2x20}
      - {series: 'mgcpdump_response_seconds_count{instance="quiet"}', values: 0+2x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 15m, exp_samples: [{labels: '{alertname="MGCPSlowAnswers", instance="busy"}', value: 1}]}
