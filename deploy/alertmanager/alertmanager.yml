route:
  receiver: operators
  group_by: [alertname]
  group_wait: 30s
  group_interval: 5m
  repeat_interval: 4h
  routes:
    - receiver: traders
      matchers: ['team="trading"']
      group_by: [alertname, area]
      group_wait: 5s  # the market closes within the hour
      group_interval: 1m

# Alerts show on Alertmanager's own page. To be told of them, give each receiver its
# `email_configs`, `slack_configs`, `pagerduty_configs` or `webhook_configs`.
receivers:
  - name: operators
  - name: traders
