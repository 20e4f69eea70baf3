# An area's series move between workers, so its rules leave `instance` out, and `keep_firing_for`
# bridges the move. The areas past the `metric_areas` setting share series with no `area` label.
#
# increase() cannot see what a counter held at its first scrape, as when a new worker has just
# caught up. `x > 0 unless x offset …` adds that case.

groups:
  # Traders hear only of the target that an area trades. PV, wind and net load come near zero, where
  # any miss is past the tolerance, so theirs must also reach 2% of the recent peak.
  # last_over_time() covers a worker that has opened an area, and has yet to see its next reading.
  - name: gridahead-trading
    rules:
      - alert: GridaheadBreach
        expr: |
          max by (area, target, subject) (gridahead_open_alerts{kind="breach"}) > 0
          unless on (area, target) max by (area, target) (last_over_time(gridahead_traded[2h])) == 0
          unless on (area, target)
            max by (area, target) (last_over_time(gridahead_miss_mw{kind="breach"}[2h]))
            < 0.02 * area:gridahead_actual_mw:max_3d
        keep_firing_for: 2m
        labels: {severity: critical, team: trading}
        annotations:
          summary: '{{ or $labels.area "An area" }} is {{ $labels.subject }} by more than its tolerance'
          action: Trade the coming intervals to the latest HAM bid. Check that the meter is right.

      - alert: GridaheadHighRisk
        expr: |
          max by (area, target, subject) (gridahead_open_alerts{kind="risk"}) > 0
          unless on (area, target) max by (area, target) (last_over_time(gridahead_traded[2h])) == 0
          unless on (area, target)
            max by (area, target) (last_over_time(gridahead_miss_mw{kind="risk"}[2h]))
            < 0.02 * area:gridahead_actual_mw:max_3d
        keep_firing_for: 2m
        labels: {severity: warning, team: trading}
        annotations:
          summary: '{{ or $labels.area "An area" }} is likely to be {{ $labels.subject }} in an hour'
          action: Buy if short, or sell if long, the MW that the alerts topic gives.

  - name: gridahead-service
    rules:
      - alert: GridaheadMissedGate
        expr: |
          count by (area) (
            time() - gridahead_forecast_due_timestamp_seconds > 120
            or increase(gridahead_gates_missed_total[30m]) > 0
            or (gridahead_gates_missed_total > 0 unless gridahead_gates_missed_total offset 30m)
          )
        for: 1m
        labels: {severity: critical, team: operations}
        annotations:
          summary: '{{ or $labels.area "An area" }} has a forecast that is overdue or went out late'
          action: Bid from the last DAM forecast. Look at the lag, and at the worker's /readyz.

      - alert: GridaheadStaleInput
        expr: max by (area, subject) (gridahead_open_alerts{kind="stale"}) > 0
        keep_firing_for: 2m
        labels: {severity: warning, team: operations}
        annotations:
          summary: '{{ or $labels.area "An area" }} has no fresh {{ $labels.subject }} input'
          action: Check that input's producer, and the dead letters. Forecasts go on, less sure.

      - alert: GridaheadSourceAway
        expr: min by (area, source) (gridahead_source_up) == 0
        for: 30m
        labels: {severity: warning, team: operations}
        annotations:
          summary: '{{ $labels.area }} has had no answer from {{ $labels.source }} for 30 minutes'
          action: The log of the poller, or of the embedded service, says why. Check the key and the service. Forecasts go on, and what was missed is fetched later.

      # A stack may have no poller, and a stopped one leaves DNS, so only one that was seen is missed.
      - alert: GridaheadPollerDown
        expr: |
          count by (job) (last_over_time(up{job="gridahead-poller"}[6h]))
          unless on (job) up{job="gridahead-poller"} == 1
        for: 5m
        labels: {severity: critical, team: operations}
        annotations:
          summary: The poller is out of reach
          action: Read its log with `docker compose logs poller`. If it was stopped on purpose, silence this for six hours.

      - alert: GridaheadUnitChange
        expr: max by (area) (gridahead_open_alerts{kind="unit"}) > 0
        keep_firing_for: 2m
        labels: {severity: critical, team: operations}
        annotations:
          summary: '{{ or $labels.area "An area" }} has readings that look as if their unit has changed'
          action: Send them again in MW, or confirm them with unit_confirmed. Bids stay at the old level.

      - alert: GridaheadDeadLetters
        expr: |
          count(
            increase(gridahead_dead_letters_total[15m]) > 0
            or (gridahead_dead_letters_total > 0 unless gridahead_dead_letters_total offset 15m)
          )
        labels: {severity: warning, team: operations}
        annotations:
          summary: Input has been refused
          action: Read the reason in the dead-letters topic, mend the producer, and send it again.

      - alert: GridaheadInputLost
        # A worker mostly finds a gap as it starts, before the first scrape has seen a zero.
        expr: |
          count by (topic, kind) (
            increase(gridahead_input_gaps_total[1h]) > 0
            or (gridahead_input_gaps_total > 0 unless gridahead_input_gaps_total offset 1h)
          )
        labels: {severity: critical, team: operations}
        annotations:
          summary: The {{ $labels.topic }} topic has lost messages
          action: The worker's log names the partition. Send again what it did not read.

      - alert: GridaheadAreaFailure
        expr: |
          count by (instance) (
            increase(gridahead_area_failures_total[15m]) > 0
            or (gridahead_area_failures_total > 0 unless gridahead_area_failures_total offset 15m)
          )
        labels: {severity: warning, team: operations}
        annotations:
          summary: An area failed on {{ $labels.instance }}
          action: The worker's log names the area and the cause. Look at it with `gridahead state show`.

      - alert: GridaheadStateLost
        expr: max(gridahead_state_lost) > 0
        labels: {severity: critical, team: operations}
        annotations:
          summary: Saved state is missing from Redis
          action: Run `gridahead state import` if there is an export, and then `gridahead state rebuild` in any case. Find out why Redis lost it.

      # Neither outage shows in /readyz. Waiting output moves between workers with its partitions.
      - alert: GridaheadArchiveBehind
        expr: max(gridahead_spool_age_seconds{taker="archive"}) > 900
        for: 1m
        keep_firing_for: 2m
        labels: {severity: warning, team: operations}
        annotations:
          summary: Output has waited over 15 minutes for the archive
          action: The worker's log says why. Mend PostgreSQL, and what waits is written by itself.

      - alert: GridaheadNotificationsBehind
        expr: max by (taker) (gridahead_spool_age_seconds{taker!="archive"}) > 300
        for: 1m
        keep_firing_for: 2m
        labels: {severity: critical, team: operations}
        annotations:
          summary: Alerts have waited over 5 minutes for {{ $labels.taker }}
          action: Tell the traders of the open alerts. Check that URL of GRIDAHEAD_NOTIFY, and its service.

      - alert: GridaheadOutputDropped
        expr: |
          count by (taker) (
            increase(gridahead_spool_dropped_total[1h]) > 0
            or (gridahead_spool_dropped_total > 0 unless gridahead_spool_dropped_total offset 1h)
          )
        labels: {severity: critical, team: operations}
        annotations:
          summary: Output for {{ $labels.taker }} has been dropped
          action: The worker's log says why. Mend that, and for the archive run `gridahead refill`.

      - alert: GridaheadWorkerStalled
        expr: time() - gridahead_last_progress_timestamp_seconds > 300
        for: 1m
        labels: {severity: critical, team: operations}
        annotations:
          summary: '{{ $labels.instance }} has made no progress for five minutes'
          action: Keep its log, and restart it. It goes on from its saved state.

      - alert: GridaheadWorkerWaiting
        expr: gridahead_ready == 0
        for: 3m
        labels: {severity: critical, team: operations}
        annotations:
          summary: '{{ $labels.instance }} is not ready'
          action: Its /readyz says what it waits for. Mend that; restarting the worker will not help.

      - alert: GridaheadWorkerDown
        expr: up{job="gridahead"} == 0 or absent(up{job="gridahead"})
        for: 3m
        labels: {severity: critical, team: operations}
        annotations:
          summary: '{{ or $labels.instance "Every worker" }} is out of reach'
          action: Read the worker's log. If it is running, check the token that Prometheus sends.

      - record: job:up:sum
        expr: sum by (job) (up{job="gridahead"})

      # A stopped container leaves DNS, and so has no `up` of 0. Workers are counted, since an
      # upgrade changes their addresses, and a count must have held for 15 minutes to be expected,
      # since old and new ones overlap. A scale-down looks like a loss, so the count is forgotten
      # after six hours.
      - alert: GridaheadWorkerLost
        expr: |
          max_over_time(min_over_time(job:up:sum[15m])[6h:1m]) - job:up:sum > 0
          unless on (job) ALERTS{alertname="GridaheadWorkerDown", alertstate="firing"}
        for: 5m
        labels: {severity: warning, team: operations}
        annotations:
          summary: The workers are {{ $value }} fewer than in the last six hours
          action: Find the stopped container with `docker compose ps -a`, and read its log. After a deliberate scale-down, silence this for six hours.

  - name: gridahead-accuracy
    interval: 4m  # these read days of samples; past 5m their results would go stale in between
    rules:
      - record: area:gridahead_forecast_error:ratio_1d
        expr: |
          sum by (area, target, horizon) (
            increase(gridahead_forecast_absolute_error_mw_total{horizon=~"HAM1|DAM"}[1d])
          ) / (sum by (area, target, horizon) (
            increase(gridahead_forecast_actual_mw_total{horizon=~"HAM1|DAM"}[1d])
          ) > 0)

      - record: area:gridahead_actual_mw:max_3d
        expr: max by (area, target) (max_over_time(gridahead_actual_mw{target!="load"}[3d]))

      # Under 1%, a doubled error is far inside the tolerance. One dull day doubles that of PV, and
      # one calm day that of wind, so all targets but load go by the median day of a week.
      - alert: GridaheadErrorDrift
        expr: |
          area:gridahead_forecast_error:ratio_1d{target="load"} > 0.01
          > 2 * avg_over_time(area:gridahead_forecast_error:ratio_1d[14d] offset 1d)
          or
          quantile_over_time(0.5, area:gridahead_forecast_error:ratio_1d{target!="load"}[7d]) > 0.01
          > 2 * quantile_over_time(0.5, area:gridahead_forecast_error:ratio_1d[14d] offset 7d)
        for: 6h
        labels: {severity: warning, team: operations}
        annotations:
          summary: '{{ or $labels.area "An area" }} has twice its usual {{ $labels.horizon }} error'
          action: Check the weather input, and look for new customers or a special day not in the settings.
