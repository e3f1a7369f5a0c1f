set -e
if [ ! -e "$PGDATA/PG_VERSION" ]; then
  initdb --no-sync --no-locale --auth-host=scram-sha-256 --auth-local=trust --pwfile=/run/secrets/db_password
  echo 'host all all all scram-sha-256' >>"$PGDATA/pg_hba.conf"
fi
exec postgres -h '*'
