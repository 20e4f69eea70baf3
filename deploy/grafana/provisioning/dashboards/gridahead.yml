apiVersion: 1

providers:
  - name: gridahead
    type: file
    options:
      path: /etc/grafana/dashboards
