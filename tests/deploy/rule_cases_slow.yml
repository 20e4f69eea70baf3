# Cases that span weeks, and so are evaluated hourly.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 1h

tests:
  - name: a dull day is no drift in PV's error, but a bad week is
    interval: 1h
    input_series:
      - series: gridahead_forecast_actual_mw_total{area="farm", target="pv", horizon="DAM"}
        values: 0+100x360
      - series: gridahead_forecast_absolute_error_mw_total{area="farm", target="pv", horizon="DAM"}
        values: 0+10x200 2040+40x159
    alert_rule_test:
      - {eval_time: 236h, alertname: GridaheadErrorDrift}
      - eval_time: 330h
        alertname: GridaheadErrorDrift
        exp_alerts:
          - exp_labels: {area: farm, target: pv, horizon: DAM, severity: warning, team: operations}
            exp_annotations:
              summary: farm has twice its usual DAM error
              action: Check the weather input, and look for new customers or a special day not in the settings.
