#!/usr/bin/python3
"""Sends numbered OFDM packets through coexistd, and prints those that come back.

    PDU -> OFDM transmitter -> gap of zeros -> ZMQ PUSH sink   -> link's source
    PDU <- OFDM receiver, which checks CRCs <- ZMQ PULL source <- link's sink

Start it, and then, or before: coexistd simulate scenario.toml --real-time
"""

import argparse
import random
import sys
import time

import pmt
from gnuradio import blocks, digital, gr, pdu, zeromq

LENGTH_TAG = "packet_len"
# An Ethernet payload takes 10.4 ms at 1 MS/s, so it still fits one burst.
MOST_BYTES = 1500
# 32 zeros or more tell coexistd where a packet ends, so that it keeps quiet
# periods out of it. This receiver wants a longer gap to find the next one.
GAP_SAMPLES = 400
# One packet for this many samples received. The radio's clock sets the pace,
# so this works as well when a simulation runs slow.
SAMPLES_PER_PACKET = 24_000
# Each block must hold whole packets, and GNU Radio's buffers are too small for long ones.
BUFFER_ITEMS = 32_768
# How long to wait for the last packets, in samples, and for a stream that has stopped, in seconds.
LINGER_SAMPLES = 1_000_000
LINGER_SECONDS = 10


class Modem(gr.top_block):
    def __init__(self, transmit_address, receive_address):
        super().__init__("packets")
        ofdm = dict(fft_len=64, cp_len=16, packet_length_tag_key=LENGTH_TAG, bps_payload=2, scramble_bits=True)
        modulator, demodulator = digital.ofdm_tx(rolloff=8, **ofdm), digital.ofdm_rx(**ofdm)
        for block in modulator, demodulator:
            block.set_min_output_buffer(BUFFER_ITEMS)

        self.outbox = pdu.pdu_to_tagged_stream(gr.types.byte_t, LENGTH_TAG)
        self.connect(
            self.outbox,
            modulator,
            # 48 carriers of amplitude 2 and 4 pilots add up to 100 at most, and their mean is
            # then -17 dBFS. Louder is safe too: coexistd turns it down, and warns.
            blocks.multiply_const_cc(1 / 100),
            digital.burst_shaper_cc([], 0, GAP_SAMPLES, False, LENGTH_TAG),
            # A low high-water mark lets a mute push back soon.
            zeromq.push_sink(gr.sizeof_gr_complex, 1, transmit_address, 100, pass_tags=False, hwm=16),
        )

        self.antenna = zeromq.pull_source(gr.sizeof_gr_complex, 1, receive_address, 100, pass_tags=False)
        self.inbox = blocks.message_debug()
        packets = pdu.tagged_stream_to_pdu(gr.types.byte_t, LENGTH_TAG)
        self.connect(self.antenna, demodulator, packets)
        self.msg_connect(packets, "pdus", self.inbox, "store")
        self.taken = 0

    def send(self, data):
        message = pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))
        self.outbox.to_basic_block()._post(pmt.intern("pdus"), message)

    def receive(self):
        """Yields the packets that have passed their CRC since the last call."""
        while self.taken < self.inbox.num_messages():
            yield bytes(pmt.u8vector_elements(pmt.cdr(self.inbox.get_message(self.taken))))
            self.taken += 1

    def samples_received(self):
        return self.antenna.nitems_written(0)


def packet(number, size):
    return number.to_bytes(4, "big") + random.Random(number).randbytes(size - 4)


def exchange(modem, count, size):
    """Sends count packets, and returns how many came back."""
    sent, received = 0, set()
    samples, heard_at = 0, None
    while len(received) < count and samples < count * SAMPLES_PER_PACKET + LINGER_SAMPLES:
        time.sleep(0.005)
        if modem.samples_received() > samples:
            samples, heard_at = modem.samples_received(), time.monotonic()
        elif heard_at and time.monotonic() - heard_at > LINGER_SECONDS:
            break
        while sent < min(count, samples // SAMPLES_PER_PACKET):
            modem.send(packet(sent, size))
            print("sent", sent, flush=True)
            sent += 1
        for data in modem.receive():
            number = int.from_bytes(data[:4], "big")
            if data == packet(number, size):
                received.add(number)
                print("received", number, flush=True)
    print(f"{len(received)} of {sent} packets came back", file=sys.stderr)
    return len(received)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--source", default="tcp://127.0.0.1:5555", help="where to bind for the link's source")
    parser.add_argument("--sink", default="tcp://127.0.0.1:5556", help="where the link's sink is bound")
    parser.add_argument("--count", type=int, default=360, help="how many packets to send")
    parser.add_argument("--bytes", type=int, default=MOST_BYTES, help="how long each packet is")
    args = parser.parse_args()
    if not 4 <= args.bytes <= MOST_BYTES:
        parser.error(f"--bytes must be from 4 to {MOST_BYTES}")

    # Each block would otherwise report the size of its buffer.
    gr.logging().set_default_level(gr.log_levels.warn)
    modem = Modem(args.source, args.sink)
    modem.start()
    print("waiting for coexistd", file=sys.stderr, flush=True)
    try:
        return 0 if exchange(modem, args.count, args.bytes) else 1
    except KeyboardInterrupt:
        return 130
    finally:
        modem.stop()
        modem.wait()


if __name__ == "__main__":
    sys.exit(main())
