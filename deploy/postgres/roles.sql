-- The image has psql run this once, as the superuser, when its volume is empty.

\set archive_password `cat /run/passwords/archive/password`
\set grafana_password `cat /run/passwords/grafana/password`

-- The workers own the database, and make its tables.
CREATE ROLE gridahead LOGIN PASSWORD :'archive_password';
CREATE DATABASE gridahead OWNER gridahead;

-- Anyone who can open Grafana can send any SQL as this role. It must leave the workers connections.
CREATE ROLE grafana LOGIN PASSWORD :'grafana_password' CONNECTION LIMIT 20;
ALTER ROLE grafana SET statement_timeout = '15s';
ALTER ROLE grafana SET idle_in_transaction_session_timeout = '15s';
ALTER ROLE grafana SET temp_file_limit = '256MB';

-- By default every role may connect anywhere, and make temporary tables and large objects.
REVOKE ALL ON DATABASE gridahead, postgres, template1 FROM PUBLIC;
GRANT CONNECT ON DATABASE gridahead TO grafana;

\connect gridahead
REVOKE EXECUTE ON FUNCTION lo_creat, lo_create, lo_from_bytea FROM PUBLIC;
ALTER DEFAULT PRIVILEGES FOR ROLE gridahead GRANT SELECT ON TABLES TO grafana;
