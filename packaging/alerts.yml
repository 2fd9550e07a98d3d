# Example Prometheus rules for "mgcpdump live --metrics".
groups:
  - name: mgcpdump
    rules:
      # One page for one cause, however many gateways and findings it has.
      - alert: MGCPServiceLost
        # The second half catches an incident that opened and closed between two scrapes.
        expr: >-
          sum by (instance, cause) (mgcpdump_open_incidents{severity="error"}) > 0
          or (sum by (instance, cause) (increase(mgcpdump_incidents_total{severity="error"}[5m])) > 0
          unless on (instance) max_over_time(mgcpdump_open_incidents{severity="error"}[6m]) > 0)
        # What begins as one dead gateway may turn out to be its site.
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.cause }} at {{ $labels.instance }}"
      - alert: MGCPServiceAtRisk
        expr: sum by (instance, cause) (mgcpdump_open_incidents{severity="warning"}) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.cause }} at {{ $labels.instance }}"
      - alert: MGCPSlowAnswers
        expr: histogram_quantile(0.95, sum by (instance, le) (rate(mgcpdump_response_seconds_bucket[5m]))) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One answer in twenty takes over 500 ms at {{ $labels.instance }}"
      - alert: MGCPCaptureBlind
        expr: mgcpdump_interface_up == 0 or time() - mgcpdump_last_message_timestamp_seconds > 600
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} sees no MGCP; check the span port"
      - alert: MGCPCaptureLosing
        expr: increase(mgcpdump_dropped_packets_total[10m]) > 0 or increase(mgcpdump_unstored_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} drops packets or cannot store them"
