"""One service of the lab's shop. It calls CALLEE, or Redis if it has none, and serves its own Prometheus metrics.

Traces, logs and OTLP metrics come from `opentelemetry-instrument`, with no code here.
"""

import logging
import os
import random
import time

import redis
import requests
from flask import Flask, g, request
from prometheus_client import CONTENT_TYPE_LATEST, Counter, Histogram, Info, generate_latest

NAME, VERSION, CALLEE = os.environ["OTEL_SERVICE_NAME"], os.environ["VERSION"], os.environ.get("CALLEE")
BROKEN_VERSION = "1.1.0"

app = Flask(NAME)
log = logging.getLogger(NAME)
log.setLevel(logging.INFO)
logging.getLogger("werkzeug").setLevel(logging.WARNING)
store = redis.Redis("127.0.0.1", int(os.environ["REDIS_PORT"]), socket_timeout=1, retry=None)
faults = {"delay": 0.0}

requests_total = Counter("http_requests_total", "Requests served", ["code"])
duration = Histogram("http_request_duration_seconds", "Time to serve a request")
Info(f"{NAME}_build", "The running version").info({"version": VERSION})
# A series that first appears with its first error would have no rate until the second.
requests_total.labels("500")


@app.get("/checkout")
def checkout():
    g.began = time.monotonic()
    time.sleep(faults["delay"] + random.uniform(0.002, 0.01))
    if VERSION == BROKEN_VERSION and random.random() < 0.6:
        raise KeyError("discount_code")
    if CALLEE:
        requests.get(f"{CALLEE}/checkout", timeout=5).raise_for_status()
    else:
        store.incr("payments")
    log.info("checkout done")
    return "ok"


@app.after_request
def measure(response):
    if "began" in g:
        requests_total.labels(str(response.status_code)).inc()
        duration.observe(time.monotonic() - g.began)
    return response


@app.get("/metrics")
def metrics():
    return generate_latest(), {"Content-Type": CONTENT_TYPE_LATEST}


@app.post("/delay")
def delay():
    faults["delay"] = float(request.args["seconds"])
    return "ok"


app.run("127.0.0.1", int(os.environ["PORT"]))
