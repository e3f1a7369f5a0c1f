#!/bin/sh
# Makes the image that the shop's services start from, of this machine's Debian packages
# postgresql, redis-server, python3-psycopg2 and python3-redis. So it needs no registry.
set -eu
image=${SHOP_IMAGE:-shop-debian}
postgres=$(printf '%s\n' /usr/lib/postgresql/*/ | tail -n 1)
stdlib=$(/usr/bin/python3 -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')
packages=/usr/lib/python3/dist-packages

programs="/bin/sh /usr/bin/cat /usr/bin/python3 /usr/bin/redis-server /usr/bin/redis-cli
  ${postgres}bin/postgres ${postgres}bin/initdb ${postgres}bin/pg_isready ${postgres}bin/psql
  ${postgres}lib/plpgsql.so ${postgres}lib/dict_snowball.so"
folders="/usr/share/postgresql /usr/share/zoneinfo/UTC $stdlib $packages/psycopg2
  $packages/redis $packages/async_timeout $packages/deprecated $packages/packaging $packages/wrapt"
libraries=$(ldd $programs $packages/psycopg2/*.so "$stdlib"/lib-dynload/_ssl*.so | grep -o '/[^ ]* (' | tr -d ' (' | sort -u)

own=$(mktemp -d)
trap 'rm -r "$own"' EXIT
mkdir -p "$own/etc" "$own/tmp" "$own/var/lib/postgresql" "$own/var/run/postgresql"
chmod 1777 "$own/tmp" "$own/var/lib/postgresql" "$own/var/run/postgresql"
printf 'root:x:0:0::/:/bin/sh\npostgres:x:999:999::/var/lib/postgresql:/bin/sh\n' >"$own/etc/passwd"

tar --create --dereference --ignore-failed-read --warning=none --absolute-names --transform 's,^/,,' \
  --exclude man --exclude test --exclude 'config-3*' --exclude lib2to3 --exclude distutils \
  $programs $folders $libraries --directory "$own" etc tmp var |
  docker import --change "LABEL shop.image=$image" --change "ENV PATH=/usr/bin:/bin:${postgres}bin" - "$image"
