// An RTL2832U with an R820T tuner, at the level of their registers.
#ifndef STANDIN_RTL2832_H
#define STANDIN_RTL2832_H

#include "air.h"

struct rtl2832 {
	struct link *link;
	struct receiver *receiver;
	uint8_t demod[256], tuner[256]; // the first is page 1
	double rate_hz, center_hz, gain_db;
};

// rtl2832_request returns the kind of call that a USB control transfer completes, or CALL_KINDS.
enum call rtl2832_request(uint16_t value, uint16_t index, const uint8_t *data);
void rtl2832_write(struct rtl2832 *chip, uint16_t value, uint16_t index, const uint8_t *data, size_t length);
void rtl2832_read(uint16_t value, uint16_t index, uint8_t *data, size_t length);

#endif
