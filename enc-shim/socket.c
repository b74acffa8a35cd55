/* Waiting, writing and reading on a socket or a pipe, each bounded by a deadline. */
#include "shim.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

millis now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (millis)time.tv_sec * 1000 + time.tv_nsec / 1000000;
}

static bool only_delayed(void) { return errno == EINTR || errno == EAGAIN; }

fault wait_for(int fd, short event, millis deadline) {
  struct pollfd watched = {.fd = fd, .events = event};
  for (millis left; (left = deadline - now()) > 0;) {
    const int ready = poll(&watched, 1, (int)left);
    if (ready > 0) return NULL;
    if (ready < 0 && !only_delayed()) return strerror(errno);
  }
  return "no whole reply in time";
}

fault send_all(int fd, const char *bytes, size_t length, millis deadline) {
  for (size_t sent = 0; sent < length;) {
    const ssize_t count = write(fd, bytes + sent, length - sent);
    fault cause = NULL;
    if (count >= 0) sent += (size_t)count;
    else cause = only_delayed() ? wait_for(fd, POLLOUT, deadline) : strerror(errno);
    if (cause) return cause;
  }
  return NULL;
}

fault receive(int fd, void *buffer, size_t capacity, size_t *filled, millis deadline) {
  for (;;) {
    fault cause = wait_for(fd, POLLIN, deadline);
    if (cause) return cause;
    const ssize_t count = read(fd, (char *)buffer + *filled, capacity - *filled);
    if (count == 0) return "the connection closed before the reply was whole";
    if (count < 0 && only_delayed()) continue;
    if (count < 0) return strerror(errno);
    *filled += (size_t)count;
    return NULL;
  }
}
