global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: gridahead
    authorization:
      credentials_file: /run/gridahead/token
    # Docker's DNS answers a service's name with the address of each of its containers.
    dns_sd_configs:
      - names: [worker]
        type: A
        port: 8480
        refresh_interval: 15s

  # It has no target unless the `sources` profile is up.
  - job_name: gridahead-poller
    authorization:
      credentials_file: /run/gridahead/token
    dns_sd_configs:
      - names: [poller]
        type: A
        port: 8480
        refresh_interval: 15s
