#!/usr/bin/env python3
"""A policy to start from: a link stays as loud as the primary user allows, or moves.

    coexistd compare ../scenarios/visits.toml --command "python3 greedy.py"

It ignores what links do to each other, and leakage: coexistd checks every plan,
and says what it had to repair. The protocol is in docs/policies.md.
"""
import json
import sys

BOLTZMANN = 1.380649e-23


def assign(problem, i, link):
    for channel in sorted(problem["channels"], key=lambda c: c["name"] != link["channel"]):
        if channel["name"] in link.get("barred", []):
            continue
        limit = channel["limit_k"]
        for dbm in sorted(link["power_dbm"], reverse=True):
            def kelvin(loss_db):
                return 10 ** ((dbm - 30 - loss_db) / 10) / (BOLTZMANN * channel["bandwidth_hz"])

            works = kelvin(problem["loss_db"][i][i]) >= limit * 10 ** (problem["min_sinr_db"] / 10)
            # Each link may take an equal share of a protected receiver's headroom.
            harms = any(pu["noise_k"] + kelvin(pu["loss_db"][i]) * len(problem["links"]) > limit
                        for pu in channel.get("protected", []))
            if works and not harms:
                action = "stay" if channel["name"] == link["channel"] else "move"
                return {"name": link["name"], "action": action, "channel": channel["name"], "power_dbm": dbm}
    return {"name": link["name"], "action": "mute"}


for line in sys.stdin:  # One problem a line, and one plan for each. Notes go to sys.stderr.
    problem = json.loads(line)
    links = [assign(problem, i, link) for i, link in enumerate(problem["links"])]
    print(json.dumps({"links": links}), flush=True)
