# A Grafana dashboard, which the chart turns into JSON.
uid: bitten
title: Bitten
tags: [bitten]
schemaVersion: 39
refresh: 1m
time: {from: now-24h, to: now}
templating:
  list:
    - {name: source, label: Data source, type: datasource, query: prometheus}
    - name: job
      label: Master
      type: query
      datasource: &source {type: prometheus, uid: '${source}'}
      query: label_values(bitten_waiting_polls, job)
      refresh: 2
    - name: namespace
      label: Namespace
      type: query
      datasource: *source
      query: label_values(bitten_builds_total{job=~"$job"}, namespace)
      refresh: 2
      multi: true
      includeAll: true
      allValue: .*
      current: {text: All, value: $__all}
panels:
  - id: 1
    title: Wait for a slave, 90th percentile
    type: timeseries
    datasource: *source
    gridPos: {x: 0, 'y': 0, w: 12, h: 8}
    fieldConfig: {defaults: {unit: s, min: 0}}
    targets:
      - refId: A
        legendFormat: '{{namespace}}/{{platform}}'
        expr: |
          histogram_quantile(0.9, sum by (namespace, platform, le) (rate(bitten_build_wait_seconds_bucket{job=~"$job", namespace=~"$namespace"}[30m])))
  - id: 2
    title: Builds that wait for a slave
    type: timeseries
    datasource: *source
    gridPos: {x: 12, 'y': 0, w: 12, h: 8}
    fieldConfig: {defaults: {unit: short, min: 0}}
    targets:
      - refId: A
        legendFormat: '{{namespace}}/{{platform}}'
        expr: |
          max by (namespace, platform) (bitten_queue_ready{job=~"$job", namespace=~"$namespace"})
  - id: 3
    title: Running builds
    type: timeseries
    datasource: *source
    gridPos: {x: 0, 'y': 8, w: 12, h: 8}
    fieldConfig: {defaults: {unit: short, min: 0}}
    targets:
      - refId: A
        legendFormat: '{{namespace}}/{{platform}}'
        expr: |
          max by (namespace, platform) (bitten_builds_running{job=~"$job", namespace=~"$namespace"})
  - id: 4
    title: Builds that ended in the last hour
    type: timeseries
    datasource: *source
    gridPos: {x: 12, 'y': 8, w: 12, h: 8}
    fieldConfig: {defaults: {unit: short, min: 0}}
    targets:
      - refId: A
        legendFormat: '{{phase}}'
        expr: |
          sum by (phase) (
            increase(bitten_builds_total{job=~"$job", namespace=~"$namespace"}[1h]) > 0
            or (bitten_builds_total{job=~"$job", namespace=~"$namespace"}
              unless bitten_builds_total{job=~"$job", namespace=~"$namespace"} offset 1h)
          )
  - id: 5
    title: Errored builds in the last hour
    type: timeseries
    datasource: *source
    gridPos: {x: 0, 'y': 16, w: 12, h: 8}
    fieldConfig: {defaults: {unit: short, min: 0}}
    targets:
      - refId: A
        legendFormat: '{{namespace}}/{{configuration}}'
        expr: |
          sum by (namespace, configuration) (
            increase(bitten_builds_total{job=~"$job", namespace=~"$namespace", phase="Errored"}[1h]) > 0
            or (bitten_builds_total{job=~"$job", namespace=~"$namespace", phase="Errored"}
              unless bitten_builds_total{job=~"$job", namespace=~"$namespace", phase="Errored"} offset 1h)
          )
  - id: 6
    title: Notices given up in the last hour
    type: timeseries
    datasource: *source
    gridPos: {x: 12, 'y': 16, w: 12, h: 8}
    fieldConfig: {defaults: {unit: short, min: 0}}
    targets:
      - refId: A
        legendFormat: '{{namespace}} {{channel}}'
        expr: |
          sum by (namespace, channel) (
            increase(bitten_notice_failures_total{job=~"$job", namespace=~"$namespace", final="true"}[1h]) > 0
            or (bitten_notice_failures_total{job=~"$job", namespace=~"$namespace", final="true"}
              unless bitten_notice_failures_total{job=~"$job", namespace=~"$namespace", final="true"} offset 1h)
          )
  - id: 7
    title: Slaves by state
    type: timeseries
    datasource: *source
    gridPos: {x: 0, 'y': 24, w: 12, h: 8}
    fieldConfig: {defaults: {unit: short, min: 0}}
    targets:
      - refId: A
        legendFormat: '{{state}}'
        expr: |
          sum by (state) (max by (namespace, state) (bitten_slaves{job=~"$job", namespace=~"$namespace"}))
  - id: 8
    title: Memory of the master
    type: timeseries
    datasource: *source
    gridPos: {x: 12, 'y': 24, w: 12, h: 8}
    fieldConfig: {defaults: {unit: bytes, min: 0}}
    targets:
      - refId: A
        legendFormat: '{{instance}}'
        expr: |
          bitten_resident_memory_bytes{job=~"$job"}
