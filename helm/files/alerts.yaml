# Prometheus rules. The chart puts the master's job in place of JOB, and alerts.queueWaitSeconds in place of WAIT.
#
# Every replica shows the same gauges, hence `max`. A counter is born at 1, which `increase` misses, hence `unless`.
groups:
  - name: bitten
    rules:
      - alert: BittenQueueSlow
        expr: |
          histogram_quantile(0.9, sum by (namespace, platform, le) (rate(bitten_build_wait_seconds_bucket{JOB}[30m]))) > WAIT
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Builds for {{ $labels.namespace }}/{{ $labels.platform }} wait long for a slave
          description: One in ten has waited over {{ $value | humanizeDuration }}. Add slaves, or raise the platform's maxPods.
      - alert: BittenQueueStuck
        expr: |
          max by (namespace, platform) (bitten_queue_ready{JOB}) > 0
          unless max by (namespace, platform) (bitten_builds_running{JOB})
          unless sum by (namespace, platform) (increase(bitten_build_wait_seconds_count{JOB}[5m])) > 0
        for: WAITs
        labels: {severity: warning}
        annotations:
          summary: No slave takes the builds for {{ $labels.namespace }}/{{ $labels.platform }}
          description: '{{ $value }} are waiting, and none runs. `bitten explain BUILD` says why.'
      - alert: BittenBuildsErrored
        expr: |
          sum by (namespace, configuration) (
            increase(bitten_builds_total{JOB, phase="Errored"}[30m]) > 0
            or (bitten_builds_total{JOB, phase="Errored"} unless bitten_builds_total{JOB, phase="Errored"} offset 30m)
          )
        labels: {severity: warning}
        annotations:
          summary: Builds of {{ $labels.namespace }}/{{ $labels.configuration }} ended without a verdict
          description: The cause is not the code. Each Errored build's message names it.
      - alert: BittenSlavesSilent
        expr: max by (namespace) (bitten_slaves{JOB, state="Silent"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Slaves of {{ $labels.namespace }} have fallen silent
          description: '`bitten slaves` lists all {{ $value }}. Start them again, or delete their Slave resources.'
      - alert: BittenNoticesUndelivered
        expr: |
          sum by (namespace, channel) (
            increase(bitten_notice_failures_total{JOB, final="true"}[30m]) > 0
            or (bitten_notice_failures_total{JOB, final="true"} unless bitten_notice_failures_total{JOB, final="true"} offset 30m)
          )
        labels: {severity: warning}
        annotations:
          summary: Notices of {{ $labels.namespace }} by {{ $labels.channel }} were given up
          description: The builds' pages give the cause, under "Not notified".
      - alert: BittenNamespaceOut
        expr: max by (namespace) (bitten_namespace_out{JOB}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The master cannot serve {{ $labels.namespace }}
          description: The namespace or its Role is gone. Upgrade the release, with or without it in `namespaces`.
