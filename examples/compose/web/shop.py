"""A shop that keeps its orders in PostgreSQL, and their last known number in Redis."""

import os
import sys
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psycopg2
import redis

cache = redis.Redis(os.environ["CACHE_HOST"])


def query(sql):
    password = Path("/run/secrets/db_password").read_text().strip()
    with closing(psycopg2.connect(os.environ["DATABASE_URL"], password=password)) as db, db, db.cursor() as cursor:
        cursor.execute(sql)
        return cursor.fetchone()[0] if cursor.description else None


class Shop(BaseHTTPRequestHandler):
    def do_POST(self):
        try:
            self.answer(201, f"order {query('insert into orders default values returning id')} is placed")
        except psycopg2.OperationalError:
            self.answer(503, "no orders can be taken now")

    def do_GET(self):
        try:
            count = query("select count(*) from orders")
            cache.set("orders", count)
            self.answer(200, f"orders: {count}, says the database")
        except psycopg2.OperationalError:
            self.answer(200, f"orders: {int(cache.get('orders'))}, says the cache")

    def answer(self, status, text):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(f"{text}\n".encode())


if sys.argv[1] == "migrate":
    query("create table if not exists orders (id serial)")
else:
    ThreadingHTTPServer(("", 8000), Shop).serve_forever()
