#!/usr/bin/python3
"""Solve an allocation problem with HiGHS, as a peer for the benchmark.

usage: highs.py CPU_SECONDS < PROBLEM.json

There is one binary for each link, channel and usable level. Only the keys that
every problem has are read: no weights, leakage or barred channels.
"""
import json
import sys
import time

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

BOLTZMANN = 1.380649e-23


def ratio(db):
    return 10 ** (np.asarray(db, float) / 10)


def formulate(problem):
    """Return the options as (link, channel, dBm), their values, and rows with their upper bounds."""
    gain, options, values = 1 / ratio(problem["loss_db"]), [], []
    for j, link in enumerate(problem["links"]):
        for c, channel in enumerate(problem["channels"]):
            share = 1 - (channel["name"] != link["channel"]) * problem["handover_ms"] / problem["horizon_ms"]
            for dbm in link["power_dbm"]:
                sinr = ratio(dbm - 30) * gain[j, j] / (BOLTZMANN * channel["bandwidth_hz"] * channel["limit_k"])
                if sinr >= ratio(problem["min_sinr_db"]):
                    options.append((j, c, dbm))
                    values.append(share * channel["bandwidth_hz"] * np.log2(1 + sinr))
    link_of, channel_of, dbm_of = np.array(options).reshape(-1, 3).T
    link_of, links = link_of.astype(int), range(len(gain))
    rows = [(link_of == j, 1) for j in links]
    for c, channel in enumerate(problem["channels"]):
        kelvin = (channel_of == c) * ratio(dbm_of - 30) / (BOLTZMANN * channel["bandwidth_hz"])

        def load(gains, noise):
            # Any load above 1 forbids as much as another, and a small one keeps big M small.
            return np.minimum(kelvin * gains[link_of] / (channel["limit_k"] - noise), 1.01)

        rows += [(load(1 / ratio(pu["loss_db"]), pu["noise_k"]), 1) for pu in channel["protected"]]
        for i in links:
            heard = load(gain[i], channel["noise_k"][i]) * (link_of != i)
            big_m = sum(heard[link_of == j].max(initial=0) for j in links) - 1
            if big_m > 0:
                rows.append((heard + big_m * ((link_of == i) & (channel_of == c)), 1 + big_m))
    return options, np.array(values), rows


def share_of_a_core():
    """HiGHS limits wall time, which on a busy machine would shortchange it."""
    wall, cpu = time.monotonic(), time.process_time()
    while time.process_time() - cpu < 0.5:
        pass
    return (time.process_time() - cpu) / (time.monotonic() - wall)


def main():
    problem = json.load(sys.stdin)
    options, values, rows = formulate(problem)
    limit = float(sys.argv[1]) / share_of_a_core()
    start = time.process_time()
    result = milp(-values / 1e6, integrality=np.ones(len(values)), bounds=Bounds(0, 1),
                  constraints=LinearConstraint(np.array([r for r, _ in rows], float), -np.inf, [b for _, b in rows]),
                  options={"time_limit": limit})
    json.dump({"value_bps": -1e6 * (result.fun or 0), "optimal": result.status == 0,
               "cpu_seconds": time.process_time() - start}, sys.stdout)


if __name__ == "__main__":
    main()
