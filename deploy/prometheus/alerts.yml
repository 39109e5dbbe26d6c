groups:
  - name: stdgmrf
    rules:
      - alert: StdgmrfDown
        expr: up{job="stdgmrf"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The server does not answer.
      - alert: StdgmrfEstimatesStale
        expr: stdgmrf_staleness_seconds > 300
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Estimates lag behind the readings. Look for failed solves, or an overloaded server.
      - alert: StdgmrfReadingsStopped
        expr: stdgmrf_last_reading_age_seconds > 5 * stdgmrf_step_seconds + 60
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: No reading has come for five steps. Check the feed.
      - alert: StdgmrfReadingsRejected
        expr: increase(stdgmrf_observations_rejected_total[15m]) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Readings are being refused. The writer is told why.
      - alert: StdgmrfSensorsFaulty
        expr: stdgmrf_flagged_sensors > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Sensors keep sending faulty readings. The map shows which.
      - alert: StdgmrfTrainingFails
        expr: increase(stdgmrf_trainings_failed_total[3h]) > 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Training keeps failing, so old parameters serve. stdgmrf describe gives the cause.
      - alert: StdgmrfLosesToSimpleRule
        expr: stdgmrf_loses_to_simple_rule == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A simple rule fills gaps better than the model. stdgmrf describe names the sensors.
      - alert: StdgmrfSolverUnconverged
        expr: increase(stdgmrf_solves_unconverged_total[15m]) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Solves miss their tolerance. Train the model again.
      - alert: StdgmrfOverloaded
        expr: sum(rate(stdgmrf_requests_total{code="RESOURCE_EXHAUSTED"}[5m])) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Calls are refused. The disk is full, or a limit is too low.
      - alert: StdgmrfGpuFailover
        expr: increase(stdgmrf_device_failovers_total[15m]) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Jobs are moving from the GPU to the CPU. The log gives the cause.
