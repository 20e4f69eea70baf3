# For `promtool test rules`. Samples are a minute apart, unless a case says otherwise.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 1m

tests:
  - name: a breach fires once, outlasts a move between workers, and resolves
    interval: 1m
    input_series:
      - series: gridahead_open_alerts{instance="a", area="north", target="load", kind="breach", subject="short"}
        values: 0 0 1 1 stale
      - series: gridahead_open_alerts{instance="b", area="north", target="load", kind="breach", subject="short"}
        values: _x5 1 1 0x9
      - series: gridahead_open_alerts{instance="a", area="north", target="load", kind="risk", subject="long"}
        values: 1x15
    alert_rule_test:
      - {eval_time: 1m, alertname: GridaheadBreach}
      - eval_time: 2m
        alertname: GridaheadBreach
        exp_alerts:
          - exp_labels: {area: north, target: load, subject: short, severity: critical, team: trading}
            exp_annotations:
              summary: north is short by more than its tolerance
              action: Trade the coming intervals to the latest HAM bid. Check that the meter is right.
      - eval_time: 4m
        alertname: GridaheadBreach
        exp_alerts:
          - exp_labels: {area: north, target: load, subject: short, severity: critical, team: trading}
            exp_annotations:
              summary: north is short by more than its tolerance
              action: Trade the coming intervals to the latest HAM bid. Check that the meter is right.
      - eval_time: 6m
        alertname: GridaheadBreach
        exp_alerts:
          - exp_labels: {area: north, target: load, subject: short, severity: critical, team: trading}
            exp_annotations:
              summary: north is short by more than its tolerance
              action: Trade the coming intervals to the latest HAM bid. Check that the meter is right.
      - {eval_time: 12m, alertname: GridaheadBreach}

  - name: nobody is woken by PV at dawn, or by a target that is not traded
    interval: 1m
    input_series:
      - series: gridahead_open_alerts{area="farm", target="pv", kind="breach", subject="short"}
        values: 0x9 1x20
      - series: gridahead_open_alerts{area="farm", target="pv", kind="risk", subject="short"}
        values: 0x9 1x20
      - series: gridahead_traded{area="farm", target="pv"}
        values: 1x30
      - series: gridahead_actual_mw{area="farm", target="pv"}
        values: 100 0x8 2x20
      - series: gridahead_miss_mw{area="farm", target="pv", kind="breach"}
        values: 0x9 0.5x9 12x9
      - series: gridahead_miss_mw{area="farm", target="pv", kind="risk"}
        values: 0x9 1x20
      - series: gridahead_open_alerts{area="town", target="load", kind="breach", subject="long"}
        values: 1x30
      - series: gridahead_traded{area="town", target="load"}
        values: 0x5 stale
    alert_rule_test:
      - {eval_time: 15m, alertname: GridaheadBreach}
      - {eval_time: 15m, alertname: GridaheadHighRisk}
      - eval_time: 22m
        alertname: GridaheadBreach
        exp_alerts:
          - exp_labels: {area: farm, target: pv, subject: short, severity: critical, team: trading}
            exp_annotations:
              summary: farm is short by more than its tolerance
              action: Trade the coming intervals to the latest HAM bid. Check that the meter is right.

  - name: a high risk fires and resolves
    interval: 1m
    input_series:
      - series: gridahead_open_alerts{instance="a", area="north", target="load", kind="risk", subject="long"}
        values: 0 0 1 1 0x9
      - series: gridahead_open_alerts{instance="a", area="north", target="load", kind="breach", subject="short"}
        values: 1x12
    alert_rule_test:
      - {eval_time: 1m, alertname: GridaheadHighRisk}
      - eval_time: 2m
        alertname: GridaheadHighRisk
        exp_alerts:
          - exp_labels: {area: north, target: load, subject: long, severity: warning, team: trading}
            exp_annotations:
              summary: north is likely to be long in an hour
              action: Buy if short, or sell if long, the MW that the alerts topic gives.
      - {eval_time: 9m, alertname: GridaheadHighRisk}

  - name: a forecast that does not go out is a missed gate
    interval: 1m
    input_series:
      - series: gridahead_forecast_due_timestamp_seconds{area="north"}
        values: 300x10 3900x5
    alert_rule_test:
      - {eval_time: 7m, alertname: GridaheadMissedGate}
      - eval_time: 9m
        alertname: GridaheadMissedGate
        exp_alerts:
          - exp_labels: {area: north, severity: critical, team: operations}
            exp_annotations:
              summary: north has a forecast that is overdue or went out late
              action: Bid from the last DAM forecast. Look at the lag, and at the worker's /readyz.
      - {eval_time: 12m, alertname: GridaheadMissedGate}

  - name: so is one that went out late
    interval: 1m
    input_series:
      - series: gridahead_gates_missed_total{area="north", market="DAM"}
        values: 0x40 1x60
    alert_rule_test:
      - {eval_time: 39m, alertname: GridaheadMissedGate}
      - eval_time: 43m
        alertname: GridaheadMissedGate
        exp_alerts:
          - exp_labels: {area: north, severity: critical, team: operations}
            exp_annotations:
              summary: north has a forecast that is overdue or went out late
              action: Bid from the last DAM forecast. Look at the lag, and at the worker's /readyz.
      - {eval_time: 75m, alertname: GridaheadMissedGate}

  - name: even before the first scrape of a new worker
    interval: 1m
    input_series:
      - series: gridahead_gates_missed_total{area="north", market="HAM"}
        values: _x10 3x60
    alert_rule_test:
      - eval_time: 12m
        alertname: GridaheadMissedGate
        exp_alerts:
          - exp_labels: {area: north, severity: critical, team: operations}
            exp_annotations:
              summary: north has a forecast that is overdue or went out late
              action: Bid from the last DAM forecast. Look at the lag, and at the worker's /readyz.
      - {eval_time: 45m, alertname: GridaheadMissedGate}

  - name: a silent meter fires and resolves
    interval: 1m
    input_series:
      - series: gridahead_open_alerts{instance="a", area="north", target="load", kind="stale", subject="meter"}
        values: 0 0 1 1 0x9
      - series: gridahead_open_alerts{instance="a", area="north", target="load", kind="stale", subject="weather"}
        values: 0x12
    alert_rule_test:
      - {eval_time: 1m, alertname: GridaheadStaleInput}
      - eval_time: 2m
        alertname: GridaheadStaleInput
        exp_alerts:
          - exp_labels: {area: north, subject: meter, severity: warning, team: operations}
            exp_annotations:
              summary: north has no fresh meter input
              action: Check that input's producer, and the dead letters. Forecasts go on, less sure.
      - {eval_time: 9m, alertname: GridaheadStaleInput}

  - name: a change of unit fires and resolves
    interval: 1m
    input_series:
      - series: gridahead_open_alerts{instance="a", area="north", target="load", kind="unit", subject="meter"}
        values: 0 0 1 1 0x9
    alert_rule_test:
      - {eval_time: 1m, alertname: GridaheadUnitChange}
      - eval_time: 2m
        alertname: GridaheadUnitChange
        exp_alerts:
          - exp_labels: {area: north, severity: critical, team: operations}
            exp_annotations:
              summary: north has readings that look as if their unit has changed
              action: Send them again in MW, or confirm them with unit_confirmed. Bids stay at the old level.
      - {eval_time: 9m, alertname: GridaheadUnitChange}

  - name: new dead letters fire, and old ones do not
    interval: 1m
    input_series:
      - series: gridahead_dead_letters_total{instance="a"}
        values: 2x30 5x30
    alert_rule_test:
      - eval_time: 1m
        alertname: GridaheadDeadLetters
        exp_alerts:
          - exp_labels: {severity: warning, team: operations}
            exp_annotations:
              summary: Input has been refused
              action: Read the reason in the dead-letters topic, mend the producer, and send it again.
      - {eval_time: 29m, alertname: GridaheadDeadLetters}
      - eval_time: 32m
        alertname: GridaheadDeadLetters
        exp_alerts:
          - exp_labels: {severity: warning, team: operations}
            exp_annotations:
              summary: Input has been refused
              action: Read the reason in the dead-letters topic, mend the producer, and send it again.
      - {eval_time: 50m, alertname: GridaheadDeadLetters}

  - name: a worker starts and finds that retention has passed it
    interval: 1m
    input_series:
      - series: gridahead_input_gaps_total{instance="a", topic="meter", kind="deleted"}
        values: 1x90
      - series: gridahead_input_gaps_total{instance="a", topic="weather", kind="deleted"}
        values: 0x90
    alert_rule_test:
      - eval_time: 1m
        alertname: GridaheadInputLost
        exp_alerts:
          - exp_labels: {topic: meter, kind: deleted, severity: critical, team: operations}
            exp_annotations:
              summary: The meter topic has lost messages
              action: The worker's log names the partition. Send again what it did not read.
      - {eval_time: 70m, alertname: GridaheadInputLost}

  - name: the archive is away for half an hour, and its output moves to another worker
    interval: 1m
    input_series:
      - series: gridahead_spool_age_seconds{instance="a", taker="archive"}
        values: 0+60x20 stale
      - series: gridahead_spool_age_seconds{instance="b", taker="archive"}
        values: 0x21 1320+60x8 0x10
      - series: gridahead_spool_age_seconds{instance="b", taker="notification 1"}
        values: 33x40
    alert_rule_test:
      - {eval_time: 15m, alertname: GridaheadArchiveBehind}
      - eval_time: 17m
        alertname: GridaheadArchiveBehind
        exp_alerts: &archive_behind
          - exp_labels: {severity: warning, team: operations}
            exp_annotations:
              summary: Output has waited over 15 minutes for the archive
              action: The worker's log says why. Mend PostgreSQL, and what waits is written by itself.
      - {eval_time: 21m, alertname: GridaheadArchiveBehind, exp_alerts: *archive_behind}
      - {eval_time: 25m, alertname: GridaheadNotificationsBehind}
      - {eval_time: 35m, alertname: GridaheadArchiveBehind}

  - name: one of two notification addresses refuses
    interval: 1m
    input_series:
      - series: gridahead_spool_age_seconds{instance="a", taker="notification 1"}
        values: 0x30
      - series: gridahead_spool_age_seconds{instance="a", taker="notification 2"}
        values: 0+60x20 0x9
    alert_rule_test:
      - {eval_time: 5m, alertname: GridaheadNotificationsBehind}
      - eval_time: 7m
        alertname: GridaheadNotificationsBehind
        exp_alerts:
          - exp_labels: {taker: notification 2, severity: critical, team: operations}
            exp_annotations:
              summary: Alerts have waited over 5 minutes for notification 2
              action: Tell the traders of the open alerts. Check that URL of GRIDAHEAD_NOTIFY, and its service.
      - {eval_time: 20m, alertname: GridaheadArchiveBehind}
      - {eval_time: 25m, alertname: GridaheadNotificationsBehind}

  - name: output is dropped before a worker's first scrape, and again later
    interval: 1m
    input_series:
      - series: gridahead_spool_dropped_total{instance="a", taker="archive"}
        values: 1x80 9x80
      - series: gridahead_spool_dropped_total{instance="a", taker="notification 1"}
        values: 0x160
    alert_rule_test:
      - eval_time: 1m
        alertname: GridaheadOutputDropped
        exp_alerts: &dropped
          - exp_labels: {taker: archive, severity: critical, team: operations}
            exp_annotations:
              summary: Output for archive has been dropped
              action: The worker's log says why. Mend that, and for the archive run `gridahead refill`.
      - {eval_time: 70m, alertname: GridaheadOutputDropped}
      - {eval_time: 82m, alertname: GridaheadOutputDropped, exp_alerts: *dropped}
      - {eval_time: 150m, alertname: GridaheadOutputDropped}

  - name: an area fails
    interval: 1m
    input_series:
      - series: gridahead_area_failures_total{instance="a"}
        values: 0x20 1x30
    alert_rule_test:
      - {eval_time: 19m, alertname: GridaheadAreaFailure}
      - eval_time: 22m
        alertname: GridaheadAreaFailure
        exp_alerts:
          - exp_labels: {instance: a, severity: warning, team: operations}
            exp_annotations:
              summary: An area failed on a
              action: The worker's log names the area and the cause. Look at it with `gridahead state show`.
      - {eval_time: 40m, alertname: GridaheadAreaFailure}

  - name: one worker finds state missing
    interval: 1m
    input_series:
      - series: gridahead_state_lost{instance="a"}
        values: 0x5
      - series: gridahead_state_lost{instance="b"}
        values: 0 0 1 1 0 0
    alert_rule_test:
      - {eval_time: 1m, alertname: GridaheadStateLost}
      - eval_time: 2m
        alertname: GridaheadStateLost
        exp_alerts:
          - exp_labels: {severity: critical, team: operations}
            exp_annotations:
              summary: Saved state is missing from Redis
              action: Run `gridahead state import` if there is an export, and then `gridahead state rebuild` in any case. Find out why Redis lost it.
      - {eval_time: 4m, alertname: GridaheadStateLost}

  - name: one worker of two stalls
    interval: 1m
    input_series:
      - series: gridahead_last_progress_timestamp_seconds{instance="a"}
        values: 0 60 120x15
      - series: gridahead_last_progress_timestamp_seconds{instance="b"}
        values: 0+60x17
    alert_rule_test:
      - {eval_time: 7m, alertname: GridaheadWorkerStalled}
      - eval_time: 9m
        alertname: GridaheadWorkerStalled
        exp_alerts:
          - exp_labels: {instance: a, severity: critical, team: operations}
            exp_annotations:
              summary: a has made no progress for five minutes
              action: Keep its log, and restart it. It goes on from its saved state.

  - name: a long wait fires, and a rebalance does not
    interval: 1m
    input_series:
      - series: gridahead_ready{instance="a"}
        values: 1 0 1 1 0x9
    alert_rule_test:
      - {eval_time: 2m, alertname: GridaheadWorkerWaiting}
      - eval_time: 7m
        alertname: GridaheadWorkerWaiting
        exp_alerts:
          - exp_labels: {instance: a, severity: critical, team: operations}
            exp_annotations:
              summary: a is not ready
              action: Its /readyz says what it waits for. Mend that; restarting the worker will not help.

  - name: a worker stops answering, and then none is found
    interval: 1m
    input_series:
      - series: up{job="gridahead", instance="a"}
        values: 1 1 0x5 stale
    alert_rule_test:
      - {eval_time: 3m, alertname: GridaheadWorkerDown}
      - eval_time: 6m
        alertname: GridaheadWorkerDown
        exp_alerts:
          - exp_labels: {instance: a, job: gridahead, severity: critical, team: operations}
            exp_annotations:
              summary: a is out of reach
              action: Read the worker's log. If it is running, check the token that Prometheus sends.
      - eval_time: 12m
        alertname: GridaheadWorkerDown
        exp_alerts:
          - exp_labels: {job: gridahead, severity: critical, team: operations}
            exp_annotations:
              summary: Every worker is out of reach
              action: Read the worker's log. If it is running, check the token that Prometheus sends.

  - name: one of two workers leaves DNS, until another takes its place
    interval: 1m
    input_series:
      - series: up{job="gridahead", instance="a"}
        values: 1x60
      - series: up{job="gridahead", instance="b"}
        values: 1x29 stale
      - series: up{job="gridahead", instance="c"}
        values: _x45 1x15
    alert_rule_test:
      - {eval_time: 34m, alertname: GridaheadWorkerLost}
      - eval_time: 36m
        alertname: GridaheadWorkerLost
        exp_alerts:
          - exp_labels: {job: gridahead, severity: warning, team: operations}
            exp_annotations:
              summary: The workers are 1 fewer than in the last six hours
              action: Find the stopped container with `docker compose ps -a`, and read its log. After a deliberate scale-down, silence this for six hours.
      - {eval_time: 46m, alertname: GridaheadWorkerLost}

  - name: a scale-down is forgotten after six hours
    interval: 1m
    input_series:
      - series: up{job="gridahead", instance="a"}
        values: 1x400
      - series: up{job="gridahead", instance="b"}
        values: 1x29 stale
    alert_rule_test:
      - eval_time: 6h
        alertname: GridaheadWorkerLost
        exp_alerts:
          - exp_labels: {job: gridahead, severity: warning, team: operations}
            exp_annotations:
              summary: The workers are 1 fewer than in the last six hours
              action: Find the stopped container with `docker compose ps -a`, and read its log. After a deliberate scale-down, silence this for six hours.
      - {eval_time: 391m, alertname: GridaheadWorkerLost}

  - name: an upgrade changes every address, and old and new workers overlap
    interval: 1m
    input_series:
      - series: up{job="gridahead", instance="a"}
        values: 1x39 stale
      - series: up{job="gridahead", instance="b"}
        values: 1x39 stale
      - series: up{job="gridahead", instance="c"}
        values: _x30 1x40
      - series: up{job="gridahead", instance="d"}
        values: _x30 1x40
    alert_rule_test:
      - {eval_time: 39m, alertname: GridaheadWorkerLost}
      - {eval_time: 46m, alertname: GridaheadWorkerLost}
      - {eval_time: 70m, alertname: GridaheadWorkerLost}

  - name: a worker is replaced within a few minutes
    interval: 1m
    input_series:
      - series: up{job="gridahead", instance="a"}
        values: 1x50
      - series: up{job="gridahead", instance="b"}
        values: 1x29 stale
      - series: up{job="gridahead", instance="c"}
        values: _x34 1x16
    alert_rule_test:
      - {eval_time: 33m, alertname: GridaheadWorkerLost}
      - {eval_time: 36m, alertname: GridaheadWorkerLost}
      - {eval_time: 50m, alertname: GridaheadWorkerLost}

  - name: a worker that keeps crashing is lost, though never down for long
    interval: 1m
    input_series:
      - series: up{job="gridahead", instance="a"}
        values: 1x45
      - series: up{job="gridahead", instance="b"}
        values: 1x29 0 stale 0 stale 0 stale 0 stale 0 stale 0 stale 0 stale 0 stale
    alert_rule_test:
      - eval_time: 40m
        alertname: GridaheadWorkerLost
        exp_alerts:
          - exp_labels: {job: gridahead, severity: warning, team: operations}
            exp_annotations:
              summary: The workers are 1 fewer than in the last six hours
              action: Find the stopped container with `docker compose ps -a`, and read its log. After a deliberate scale-down, silence this for six hours.
      - {eval_time: 40m, alertname: GridaheadWorkerDown}

  - name: a worker that is reported as down is not also reported as lost
    interval: 1m
    input_series:
      - series: up{job="gridahead", instance="a"}
        values: 1x45
      - series: up{job="gridahead", instance="b"}
        values: 1x29 0x15
    alert_rule_test:
      - {eval_time: 36m, alertname: GridaheadWorkerLost}
      - {eval_time: 45m, alertname: GridaheadWorkerLost}

  - name: a source that stays away fires until it answers; a short outage does not
    interval: 1m
    input_series:
      - series: gridahead_source_up{instance="a", area="de", source="smard:DE"}
        values: 1x4 0x39 1x5
      - series: gridahead_source_up{instance="a", area="de", source="open-meteo"}
        values: 1x19 0x19 1x10
    alert_rule_test:
      - {eval_time: 34m, alertname: GridaheadSourceAway}
      - eval_time: 36m
        alertname: GridaheadSourceAway
        exp_alerts:
          - exp_labels: {area: de, source: "smard:DE", severity: warning, team: operations}
            exp_annotations:
              summary: de has had no answer from smard:DE for 30 minutes
              action: The log of the poller, or of the embedded service, says why. Check the key and the service. Forecasts go on, and what was missed is fetched later.
      - {eval_time: 46m, alertname: GridaheadSourceAway}

  - name: a poller is missed only once it has been seen, and until another takes its place
    interval: 1m
    input_series:
      - series: up{job="gridahead-poller", instance="a"}
        values: _x10 1x4 stale
      - series: up{job="gridahead-poller", instance="b"}
        values: _x25 1x5
    alert_rule_test:
      - {eval_time: 9m, alertname: GridaheadPollerDown}
      - eval_time: 21m
        alertname: GridaheadPollerDown
        exp_alerts:
          - exp_labels: {job: gridahead-poller, severity: critical, team: operations}
            exp_annotations:
              summary: The poller is out of reach
              action: Read its log with `docker compose logs poller`. If it was stopped on purpose, silence this for six hours.
      - {eval_time: 26m, alertname: GridaheadPollerDown}

  - name: an error that triples fires, unless it is still small; a steadily large one does not
    interval: 1h
    input_series:
      - series: gridahead_forecast_actual_mw_total{area="north", target="load", horizon="DAM"}
        values: 0+100x96
      - series: gridahead_forecast_actual_mw_total{area="small", target="load", horizon="DAM"}
        values: 0+100x96
      - series: gridahead_forecast_actual_mw_total{area="steady", target="load", horizon="DAM"}
        values: 0+100x96
      - series: gridahead_forecast_absolute_error_mw_total{area="north", target="load", horizon="DAM"}
        values: 0+2x60 126+6x35
      - series: gridahead_forecast_absolute_error_mw_total{area="small", target="load", horizon="DAM"}
        values: 0+0.2x60 12.6+0.6x35
      - series: gridahead_forecast_absolute_error_mw_total{area="steady", target="load", horizon="DAM"}
        values: 0+6x96
    alert_rule_test:
      - {eval_time: 66h, alertname: GridaheadErrorDrift}
      - eval_time: 86h
        alertname: GridaheadErrorDrift
        exp_alerts:
          - exp_labels: {area: north, target: load, horizon: DAM, severity: warning, team: operations}
            exp_annotations:
              summary: north has twice its usual DAM error
              action: Check the weather input, and look for new customers or a special day not in the settings.
