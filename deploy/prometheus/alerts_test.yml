# Each alert is quiet for ten minutes of health, and fires after twenty of trouble.
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - {series: 'stdgmrf_step_seconds{model="air"}', values: 60x30}
      - {series: 'up{job="stdgmrf"}', values: 1x10 0x20}
      - {series: 'stdgmrf_staleness_seconds{model="air"}', values: 0x10 400x20}
      - {series: 'stdgmrf_last_reading_age_seconds{model="air"}', values: 0x10 900x20}
      - {series: 'stdgmrf_observations_rejected_total{model="air"}', values: 0x10 1+1x20}
      - {series: 'stdgmrf_flagged_sensors{model="air"}', values: 0x10 2x20}
      - {series: 'stdgmrf_trainings_failed_total{model="air"}', values: 0x10 1+1x20}
      - {series: 'stdgmrf_loses_to_simple_rule{model="air"}', values: 0x10 1x20}
      - {series: 'stdgmrf_solves_unconverged_total{model="air"}', values: 0x10 1+1x20}
      - {series: 'stdgmrf_requests_total{code="RESOURCE_EXHAUSTED"}', values: 0x10 1+1x20}
      - {series: 'stdgmrf_device_failovers_total', values: 0x10 1+1x20}
    alert_rule_test:
      - {alertname: StdgmrfDown, eval_time: 10m}
      - alertname: StdgmrfDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, job: stdgmrf}
            exp_annotations:
              summary: The server does not answer.
      - {alertname: StdgmrfEstimatesStale, eval_time: 10m}
      - alertname: StdgmrfEstimatesStale
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, model: air}
            exp_annotations:
              summary: Estimates lag behind the readings. Look for failed solves, or an overloaded server.
      - {alertname: StdgmrfReadingsStopped, eval_time: 10m}
      - alertname: StdgmrfReadingsStopped
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, model: air}
            exp_annotations:
              summary: No reading has come for five steps. Check the feed.
      - {alertname: StdgmrfReadingsRejected, eval_time: 10m}
      - alertname: StdgmrfReadingsRejected
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, model: air}
            exp_annotations:
              summary: Readings are being refused. The writer is told why.
      - {alertname: StdgmrfSensorsFaulty, eval_time: 10m}
      - alertname: StdgmrfSensorsFaulty
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, model: air}
            exp_annotations:
              summary: Sensors keep sending faulty readings. The map shows which.
      - {alertname: StdgmrfTrainingFails, eval_time: 10m}
      - alertname: StdgmrfTrainingFails
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, model: air}
            exp_annotations:
              summary: Training keeps failing, so old parameters serve. stdgmrf describe gives the cause.
      - {alertname: StdgmrfLosesToSimpleRule, eval_time: 10m}
      - alertname: StdgmrfLosesToSimpleRule
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, model: air}
            exp_annotations:
              summary: A simple rule fills gaps better than the model. stdgmrf describe names the sensors.
      - {alertname: StdgmrfSolverUnconverged, eval_time: 10m}
      - alertname: StdgmrfSolverUnconverged
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, model: air}
            exp_annotations:
              summary: Solves miss their tolerance. Train the model again.
      - {alertname: StdgmrfOverloaded, eval_time: 10m}
      - alertname: StdgmrfOverloaded
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Calls are refused. The disk is full, or a limit is too low.
      - {alertname: StdgmrfGpuFailover, eval_time: 10m}
      - alertname: StdgmrfGpuFailover
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Jobs are moving from the GPU to the CPU. The log gives the cause.
