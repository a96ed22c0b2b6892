#!/usr/bin/env python3
"""Obey a link's Grants from other software.

Run it beside a coexistd whose transmit.source is "external":

    python3 follow.py http://127.0.0.1:9752

It only prints what a transmitter would do: put your own calls in Radio. The
contract that it keeps is in docs/api.md. It speaks plain HTTP without a login.
"""

import argparse
import http.client
import json
import math
import threading
import time
import urllib.parse


class Radio:
    """Stands in for your transmitter. Either call may be repeated."""

    last = None

    def transmit(self, center_hz, bandwidth_hz, power_dbm):
        self.say(f"on: {bandwidth_hz / 1e6:g} MHz at {center_hz / 1e6:g} MHz, {power_dbm:g} dBm")

    def stop(self, why):
        self.say("off: " + "".join(c if c.isprintable() else "?" for c in why))

    def say(self, line):
        if line != self.last:
            self.last = line
            print(line, flush=True)


def plan(grant, asked, answered, now):
    """Return why not to transmit now, or None, and until when that holds.

    The daemon read its clock at some time between asked and answered, so every
    silence is begun by the first and ended by the second.
    """
    expiry = asked + grant["expires_in_seconds"]
    period = grant["period_seconds"]
    if now >= expiry or period <= 0:
        return "the Grant has expired", math.inf
    # The number of the quiet period that began last. The next at the time of asking is 0.
    k = math.floor((now - asked - grant["quiet_in_seconds"]) / period)
    offset = grant["quiet_in_seconds"] + k * period
    is_long = (k - grant["long_in"]) % grant["long_every"] == 0
    end = answered + offset + grant["long_quiet_seconds" if is_long else "quiet_seconds"]
    if now < end:
        return "quiet period", end
    return None, min(asked + offset + period, expiry)


def order(grant):
    return grant["band"]["center_hz"], grant["band"]["bandwidth_hz"], grant["power_dbm"]


class Follower:
    def __init__(self, url, node, lead):
        self.address = urllib.parse.urlsplit(url).netloc
        self.node = urllib.parse.urlencode({"node": node})
        self.lead = lead
        self.changed = threading.Condition()
        self.held, self.why = None, "no Grant yet"

    def hold(self, held, why=None):
        with self.changed:
            self.held, self.why = held, why
            self.changed.notify()

    def listen(self):
        """Keep self.held up to date, for ever. Any failure means silence."""
        while True:
            events, queries = (http.client.HTTPConnection(self.address, timeout=3) for _ in range(2))
            try:
                stream = get(events, f"events?topics=grant&{self.node}")
                for line in stream:
                    if line == b"event: grant\n":
                        self.heed(json.loads(next(stream).removeprefix(b"data: ")), queries)
                self.hold(None, "lost the daemon: the stream has ended")
            except Exception as error:
                self.hold(None, f"lost the daemon: {error}")
            events.close()
            queries.close()
            time.sleep(1)

    def heed(self, permit, queries):
        # An event may be late by any amount, so it can stop us but never start us.
        if permit["transmit"]:
            if self.held and order(self.held[0]) != order(permit["grant"]):
                self.hold(None, "the Grant has changed")
            asked = time.monotonic()
            permit = json.load(get(queries, f"grant?{self.node}"))
        if permit["transmit"]:
            self.hold((permit["grant"], asked - self.lead, time.monotonic()))
        else:
            self.hold(None, permit["silence"])

    def drive(self, radio):
        with self.changed:
            while True:
                why, until = plan(*self.held, time.monotonic()) if self.held else (self.why, math.inf)
                if why:
                    radio.stop(why)
                else:
                    radio.transmit(*order(self.held[0]))
                self.changed.wait(min(until - time.monotonic(), 1))


def get(connection, path):
    connection.request("GET", "/api/v1/" + path)
    response = connection.getresponse()
    if response.status != 200:
        raise OSError(f"{response.status} {response.read(500).decode().strip()}")
    return response


def main():
    parser = argparse.ArgumentParser(description="Obey a link's Grants from other software.")
    parser.add_argument("url", help="the daemon's address, such as http://127.0.0.1:9752")
    parser.add_argument("--node", default="", help="the node to follow, if the daemon has several")
    parser.add_argument("--lead", type=float, default=0.002, help="seconds that the radio takes to fall silent")
    args = parser.parse_args()
    if not args.url.startswith("http://") or not 0 <= args.lead < math.inf:
        parser.error("the address must begin with http://, and --lead must be zero or more")

    follower, radio = Follower(args.url, args.node, args.lead), Radio()
    threading.Thread(target=follower.listen, daemon=True).start()
    try:
        follower.drive(radio)
    except KeyboardInterrupt:
        pass
    finally:
        radio.stop("exiting")


if __name__ == "__main__":
    main()
