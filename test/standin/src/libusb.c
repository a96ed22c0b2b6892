// A libusb whose bus holds at most one RTL-SDR, for Debian's librtlsdr. It also
// keeps libuhd from any real USB device.
#pragma GCC visibility push(default)
#include <libusb-1.0/libusb.h>
#pragma GCC visibility pop

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "rtl2832.h"

static const char variable[] = "STANDIN_RTLSDR";
static const int64_t control_ns = 125000, poll_ns = 1000000;
enum { MOST_TRANSFERS = 256 };

struct libusb_context {
	// The handle that has claimed the radio. Only librtlsdr's own thread uses the transfers.
	libusb_device_handle *owner;
	struct {
		struct libusb_transfer *transfer;
		int64_t submitted_ns;
		bool cancelled;
	} pending[MOST_TRANSFERS];
	int count;
	int64_t sampled_until_ns;
};

// Each context has the one device, so the two share an address.
struct libusb_device_handle {
	libusb_context *context;
	pthread_mutex_t lock; // guards the chip
	struct rtl2832 chip;
};

int libusb_init(libusb_context **context)
{
	*context = calloc(1, sizeof **context);
	return 0;
}

void libusb_exit(libusb_context *context) { free(context); }

ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***list)
{
	*list = calloc(2, sizeof **list);
	struct link *link = link_open(variable);
	if (!link)
		return 0;
	link_close(link);
	**list = (libusb_device *)context;
	return 1;
}

void libusb_free_device_list(libusb_device **list, int) { free(list); }
libusb_device *libusb_get_device(libusb_device_handle *h) { return (libusb_device *)h->context; }
int libusb_kernel_driver_active(libusb_device_handle *, int) { return 0; }

int libusb_get_device_descriptor(libusb_device *, struct libusb_device_descriptor *d)
{
	*d = (struct libusb_device_descriptor){.idVendor = 0x0bda, .idProduct = 0x2838, .iManufacturer = 0, .iProduct = 1, .iSerialNumber = 2};
	return 0;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle *, uint8_t index, unsigned char *text, int length)
{
	return snprintf((char *)text, length, "%s", (const char *[]){"Realtek", "RTL2838UHIDIR", "57A2D1"}[index]);
}

int libusb_open(libusb_device *device, libusb_device_handle **handle)
{
	struct link *link = link_open(variable);
	if (!link)
		return LIBUSB_ERROR_NO_DEVICE;
	*handle = malloc(sizeof **handle);
	**handle = (libusb_device_handle){(libusb_context *)device, PTHREAD_MUTEX_INITIALIZER, {.link = link, .rate_hz = 2.048e6}};
	return 0;
}

int libusb_claim_interface(libusb_device_handle *h, int)
{
	if (!link_enter(h->chip.link, CALL_OPEN) || !link_claim(h->chip.link))
		return LIBUSB_ERROR_BUSY;
	h->context->owner = h;
	h->chip.receiver = receiver_new(link_air(h->chip.link), 8, 0);
	link_air(h->chip.link)->open = true;
	return 0;
}

int libusb_release_interface(libusb_device_handle *h, int)
{
	link_air(h->chip.link)->open = link_air(h->chip.link)->receiving = false;
	receiver_free(h->chip.receiver);
	return 0;
}

void libusb_close(libusb_device_handle *h)
{
	link_close(h->chip.link);
	free(h);
}

int libusb_control_transfer(libusb_device_handle *h, uint8_t type, uint8_t, uint16_t value, uint16_t index, unsigned char *data, uint16_t length, unsigned)
{
	enum call call = type & LIBUSB_ENDPOINT_IN ? CALL_KINDS : rtl2832_request(value, index, data);
	if (link_unplugged(h->chip.link))
		return LIBUSB_ERROR_NO_DEVICE;
	if (call != CALL_KINDS && !link_enter(h->chip.link, call))
		return LIBUSB_ERROR_PIPE;
	air_sleep_until(air_now() + control_ns);
	pthread_mutex_lock(&h->lock);
	if (type & LIBUSB_ENDPOINT_IN)
		rtl2832_read(value, index, data, length);
	else
		rtl2832_write(&h->chip, value, index, data, length);
	pthread_mutex_unlock(&h->lock);
	return length;
}

unsigned char *libusb_dev_mem_alloc(libusb_device_handle *, size_t size) { return calloc(1, size); }
struct libusb_transfer *libusb_alloc_transfer(int) { return calloc(1, sizeof(struct libusb_transfer)); }
void libusb_free_transfer(struct libusb_transfer *t) { free(t); }

int libusb_dev_mem_free(libusb_device_handle *, unsigned char *memory, size_t)
{
	free(memory);
	return 0;
}

int libusb_submit_transfer(struct libusb_transfer *t)
{
	libusb_context *c = t->dev_handle->context;
	if (c->count == MOST_TRANSFERS)
		return LIBUSB_ERROR_NO_MEM;
	c->pending[c->count++] = (__typeof__(*c->pending)){t, air_now(), false};
	link_air(c->owner->chip.link)->receiving = true;
	return 0;
}

int libusb_cancel_transfer(struct libusb_transfer *t)
{
	libusb_context *c = t->dev_handle->context;
	for (int i = 0; i < c->count; i++)
		if (c->pending[i].transfer == t) {
			c->pending[i].cancelled = true;
			return 0;
		}
	return LIBUSB_ERROR_NOT_FOUND;
}

static int complete(libusb_context *c, int i, enum libusb_transfer_status status)
{
	struct libusb_transfer *t = c->pending[i].transfer;
	memmove(c->pending + i, c->pending + i + 1, (--c->count - i) * sizeof *c->pending);
	t->status = status;
	t->actual_length = status == LIBUSB_TRANSFER_COMPLETED ? t->length : 0;
	link_air(c->owner->chip.link)->receiving = c->count > 0;
	t->callback(t);
	return 0;
}

// UHD keeps a thread in this while it searches.
int libusb_handle_events_timeout(libusb_context *, struct timeval *)
{
	air_sleep_until(air_now() + poll_ns);
	return LIBUSB_ERROR_TIMEOUT;
}

// Like the real one, this looks at *completed only on the way in. Samples that no transfer waited for are lost.
int libusb_handle_events_timeout_completed(libusb_context *c, struct timeval *timeout, int *completed)
{
	struct rtl2832 *chip = &c->owner->chip;
	const int64_t deadline = air_now() + timeout->tv_sec * INT64_C(1000000000) + timeout->tv_usec * 1000;
	for (bool go_on = !completed || !*completed; go_on; go_on = air_now() < deadline) {
		for (int i = 0; i < c->count; i++)
			if (c->pending[i].cancelled || link_unplugged(chip->link))
				return complete(c, i, c->pending[i].cancelled ? LIBUSB_TRANSFER_CANCELLED : LIBUSB_TRANSFER_NO_DEVICE);
		if (c->count == 0 || link_fault(chip->link, FAULT_TIMEOUTS)) {
			air_sleep_until((c->sampled_until_ns = air_now()) + poll_ns);
			continue;
		}
		struct libusb_transfer *t = c->pending[0].transfer;
		int64_t from = c->pending[0].submitted_ns > c->sampled_until_ns ? c->pending[0].submitted_ns : c->sampled_until_ns;
		int64_t until = from + (int64_t)(t->length / 2 * 1e9 / chip->rate_hz);
		air_sleep_until(until < deadline ? until : deadline);
		if (air_now() < until)
			break;
		link_enter(chip->link, CALL_READ);
		pthread_mutex_lock(&c->owner->lock);
		receiver_fill(chip->receiver, t->buffer, t->length / 2, from, chip->rate_hz);
		pthread_mutex_unlock(&c->owner->lock);
		for (int i = 0; i < t->length; i++)
			t->buffer[i] ^= 0x80;
		c->sampled_until_ns = until;
		return complete(c, 0, LIBUSB_TRANSFER_COMPLETED);
	}
	return 0;
}
