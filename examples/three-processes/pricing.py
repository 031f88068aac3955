"""Plays Pricing behind `scribble-ts monitor`. It needs pika, and nothing of scribble-ts."""
import json
import os
import time

import pika

URL = os.environ.get("SCRIBBLE_AMQP_URL", "amqp://guest:guest@127.0.0.1:5672")
EXCHANGE = os.environ.get("SCRIBBLE_PREFIX", "scribble-order") + ".endpoint-Pricing"
CENTS = {"tea": 350, "sample": 0}


def pricing():
    """One run of the role. Each `yield` makes a request, and gives the gateway's reply."""
    item, quantity = (yield {"type": "receive", "from": "Shop"})["payload"]
    if item in CENTS:
        reply = yield {"type": "send", "to": "Shop", "label": "price", "payload": [CENTS[item] * quantity]}
        if reply["type"] == "refused":
            print(f"Pricing was stopped by its monitor: {reply['code']}", flush=True)
    if item not in CENTS or reply["type"] == "refused":
        yield {"type": "send", "to": "Shop", "label": "unknown"}
    yield {"type": "finish"}


# For each run, its code and its latest request.
runs = {}


def publish(channel, request):
    channel.basic_publish(EXCHANGE, "gateway", json.dumps(request), pika.BasicProperties(delivery_mode=2))


def hear(channel, method, _properties, body):
    frame = json.loads(body)
    run = frame.get("run")
    if frame["type"] == "stop":
        runs.pop(run, None)
    elif frame["type"] == "start" and run not in runs:
        step(channel, run, pricing(), None, 1)
    # A frame can come twice after a reconnection.
    elif run in runs and frame.get("seq") == runs[run][1]["seq"]:
        step(channel, run, runs[run][0], frame, frame["seq"] + 1)
    channel.basic_ack(method.delivery_tag)


def step(channel, run, code, reply, seq):
    runs[run] = (code, {"v": 1, "run": run, "seq": seq, **code.send(reply)})
    publish(channel, runs[run][1])


while True:
    try:
        with pika.BlockingConnection(pika.URLParameters(URL)) as connection:
            channel = connection.channel()
            channel.basic_qos(prefetch_count=64)
            channel.basic_consume(EXCHANGE + ".endpoint", hear)
            # These may have been lost with the last connection. The gateway ignores those that it has had.
            for _, request in runs.values():
                publish(channel, request)
            channel.start_consuming()
    except pika.exceptions.AMQPError:
        # The queue exists only while the gateway runs.
        time.sleep(0.5)
