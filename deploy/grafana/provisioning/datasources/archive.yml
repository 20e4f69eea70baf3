apiVersion: 1

datasources:
  - name: Archive
    uid: archive
    type: grafana-postgresql-datasource
    access: proxy
    url: postgres:5432
    user: grafana
    jsonData:
      database: gridahead
      sslmode: disable  # it is reached only on the stack's own network
      postgresVersion: 1500
      maxOpenConns: 10  # within the role's limit, so that panels queue and do not fail
      maxIdleConns: 10
    secureJsonData:
      password: $__file{/run/passwords/grafana/password}
